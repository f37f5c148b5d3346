// What the daemon has found. It searches for as long as some view keeps asking.

import { redraw } from "../lib/screen.js";
import { send } from "./store.js";

const EVERY_MS = 1000;

let result = { plugs: [], offers: {}, problems: {}, done: false };
let asking = false;

/** Each answer redraws the page, and a view that still wants it then asks again. */
export function found() {
  if (!asking) ask();
  return result;
}

async function ask() {
  asking = true;
  result = await send("setup/search", {}).catch(() => result);
  redraw();
  setTimeout(() => {
    asking = false;
    redraw();
  }, EVERY_MS);
}
