// The daemon, as the page sees it. Every URL is relative, so any path prefix works.

import { configure, sentence } from "./format.js";
import { close as closeDialog, redraw, toast } from "./screen.js";
import { say, t } from "./words.js";

const SILENCE_MS = 30_000; // the daemon speaks at least every ten seconds
const RETRY_MS = 2000;
const REFETCH_MS = 3000;
const STATUSES = { 429: "page.error.guesses", 500: "page.error.failed", 503: "page.error.busy" };

export const live = { home: null, locked: false, offline: false, canLogOut: false };

let stream, timer;

/** Its error has the `status` of a refusal, and none if there was no answer. */
export async function call(path, body, { patient = false } = {}) {
  const options = body && {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  };
  let response, answer;
  try {
    const signal = AbortSignal.timeout(patient ? 4 * SILENCE_MS : SILENCE_MS);
    response = await fetch(path, { ...options, signal });
    answer = await response.json();
  } catch {
    throw new Error(t("page.error.unreachable"));
  }
  const { ok, status } = response;
  if (!ok && answer.standby) location.reload(); // another page is served while ems has no settings
  if (status === 401) lock();
  if (!ok) throw Object.assign(new Error(refusal(path, status, answer)), { status });
  return answer;
}

function refusal(path, status, { why, error }) {
  if (why) return sentence(say(why));
  if (status === 401) return t(path === "login" ? "page.error.password" : "page.error.log_in");
  return STATUSES[status] ? t(STATUSES[status]) : sentence(error);
}

/** Sends a command, and resolves to its events once the page shows their result. */
export async function command(kind, body) {
  const { events } = await call(`api/${kind}`, body);
  await call("api/home").then(show, () => {});
  return events;
}

const underWay = new Set();

/** A command for a button: a double tap sends it once, and a toast tells the outcome. */
export async function act(kind, body, done) {
  const mark = JSON.stringify([kind, body]);
  if (underWay.has(mark)) return false;
  underWay.add(mark);
  try {
    report(await command(kind, body), done);
    return true;
  } catch (error) {
    toast(error.message, { bad: true });
    return false;
  } finally {
    underWay.delete(mark);
  }
}

export function report(events, done) {
  const warning = events.find((event) => event.type === "warning");
  if (warning) toast(sentence(say(warning.why)), { bad: true });
  else toast(events.length ? done : t("page.done.unanswered"));
}

/** A reader of one path at a time, which fetches again when the path or `version` changes. */
export function resource() {
  let state = {};
  return (path, version) => {
    if (state.path !== path) state = { path, value: state.value, fetchedAt: -Infinity };
    const mine = state;
    if (!mine.busy && (mine.version !== version || !mine.fresh)) {
      Object.assign(mine, { busy: true, version });
      setTimeout(
        async () => {
          try {
            Object.assign(mine, { value: await call(path), fresh: true });
          } catch {
            mine.fresh = false;
          }
          Object.assign(mine, { busy: false, fetchedAt: performance.now() });
          redraw();
        },
        Math.max(0, mine.fetchedAt + REFETCH_MS - performance.now()),
      );
    }
    return { value: mine.value, fresh: mine.fresh };
  };
}

/** Changes whenever the history may have: with a job's end or rating, and by the quarter hour. */
export function historyVersion({ devices, to_rate, questions, now }) {
  const jobs = devices.map(({ last_job, saved }) => [last_job?.id, last_job?.rating, saved]);
  const asks = [to_rate.length, questions.length];
  return JSON.stringify([jobs, asks, Math.floor(Date.parse(now) / 900_000)]);
}

export async function connect() {
  disconnect();
  if (document.hidden && live.home) return; // browsers allow only six connections to a host
  try {
    const home = await call("api/home");
    live.canLogOut = home.login;
    show(home);
  } catch {
    return live.locked || goOffline();
  }
  disconnect();
  stream = new EventSource("api/live");
  stream.onerror = goOffline;
  stream.onmessage = ({ data }) => {
    show(JSON.parse(data));
    watchForSilence();
  };
  watchForSilence();
}

export function lock() {
  disconnect();
  closeDialog();
  Object.assign(live, { home: null, locked: true });
  redraw();
}

function show(home) {
  configure(home);
  Object.assign(live, { home, locked: false, offline: false });
  redraw();
}

function watchForSilence() {
  clearTimeout(timer);
  timer = setTimeout(goOffline, SILENCE_MS);
}

function goOffline() {
  disconnect();
  live.offline = true;
  timer = setTimeout(connect, RETRY_MS);
  redraw();
}

function disconnect() {
  stream?.close();
  clearTimeout(timer);
}
