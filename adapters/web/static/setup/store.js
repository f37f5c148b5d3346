// The settings as the daemon last showed them, and the calls that change them.

import { call } from "../lib/api.js";
import { redraw } from "../lib/screen.js";

const RETRY_MS = 1000;
const RETRIES = 30;

/** `state` is what anyone may know. `failure` is why there are no `settings`. */
export const store = { state: null, settings: null, failure: null };

export async function send(path, body) {
  try {
    return await call(path, body, { patient: true }); // a price service may take long
  } catch (error) {
    if (error.status === 409) await loadSettings(); // the file has changed
    throw error;
  }
}

export async function loadState() {
  try {
    store.state = await send("setup/state");
  } catch (error) {
    if (error.status) store.state = { absent: true };
  }
  redraw();
}

export async function loadSettings() {
  try {
    Object.assign(store, { settings: await send("setup/settings"), failure: null });
  } catch (error) {
    Object.assign(store, { settings: null, failure: error });
  }
  redraw();
}

export async function save(patch, version) {
  store.settings = await send("setup/save", { version, patch });
}

/** A new password restarts the page's server, so this waits for it. */
export async function logIn(password) {
  for (let tries = 1; ; tries++) {
    try {
      return await send("login", { password });
    } catch (error) {
      if (error.status || tries === RETRIES) throw error;
      await new Promise((resume) => setTimeout(resume, RETRY_MS));
    }
  }
}
