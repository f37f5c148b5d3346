// Keeps a list's rows where they are while someone is busy with it.

import { redraw } from "./screen.js";

const CALM_MS = 5000;

export function steady() {
  let kept, list, timer;
  function touch({ currentTarget }) {
    list = currentTarget;
    clearTimeout(timer);
    timer = setTimeout(() => {
      timer = null;
      redraw();
    }, CALM_MS);
  }
  const isBusy = () => list?.isConnected && (timer || list.querySelector("button:focus-visible"));
  return {
    listeners: { onpointermove: touch, onpointerdown: touch, onkeyup: touch, onclick: touch },
    hold: (rows) => (kept = kept && isBusy() ? kept : rows),
    release: () => (list = null),
  };
}
