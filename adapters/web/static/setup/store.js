// The settings as the daemon last showed them, and the calls that change them.

import { lock } from "../lib/api.js";
import { sentence } from "../lib/format.js";
import { redraw } from "../lib/screen.js";
import { say, t } from "../lib/words.js";

const PATIENCE_MS = 70_000; // a price service may take long
const RETRY_MS = 1000;
const RETRIES = 30;

/** `state` is what anyone may know. `failure` is why there are no `settings`. */
export const store = { state: null, settings: null, failure: null };

/** Its error has the `status` of a refusal, and none if there was no answer. */
export async function send(path, body) {
  const options = body && {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  };
  let response, answer;
  try {
    response = await fetch(path, { ...options, signal: AbortSignal.timeout(PATIENCE_MS) });
    answer = await response.json();
  } catch {
    throw new Error(t("setup.unreachable"));
  }
  if (response.ok) return answer;
  const { status } = response;
  if (status === 401) lock();
  if (status === 409) await loadSettings();
  const text = status === 429 ? t("setup.too_many_tries") : say(answer.why) || answer.error;
  throw Object.assign(new Error(sentence(text)), { status });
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
