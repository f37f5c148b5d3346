// What is true of a device, in words. The headline and the figures come first, and the reason
// then says only what they have not.

import { dayAndClock, HOUR, sentence } from "../lib/format.js";
import { say, t } from "../lib/words.js";

const [RUNNING, WAITING, TROUBLED] = [0, 1, 2];
export const IDLE = 3;
const STANDBY_WATTS = 20;

const TIMING = /^plan\.(starts|started|runs|goes_on)/; // its times are on the card, as is its saving
const IN_THE_HEADLINE = [
  "car.time_set",
  "device.idle",
  "device.kept_off",
  "device.paused",
  "job.tripped",
  "plan.is_paused",
  "thermostat.cools_next",
  "thermostat.heats_next",
];

/** The lower it is, the further up the card stands. */
export function urgency(home, device) {
  if (device.jobs[0]?.status === "running" || isInUse(device)) return RUNNING;
  if (device.jobs.length > 0) return WAITING;
  return device.problems.length > 0 || didNotRun(home, device) ? TROUBLED : IDLE;
}

const isInUse = ({ watts, reachable }) => reachable && watts > STANDBY_WATTS;

/** It is told for a day, since nobody was there to see it. */
const didNotRun = (home, { jobs, last_job: last }) =>
  jobs.length === 0 &&
  last?.did_not_run &&
  Date.parse(home.now) - Date.parse(last.ended_at) < 24 * HOUR;

/** The card's `look`, and its `headline`. */
export function statusOf(home, device) {
  const { state, planned_start: start, plan, jobs } = device;
  const status = (look, code, values) => ({ look, headline: t(code, values) });
  if (device.tripped) return status("troubled", "page.state.tripped");
  if (!device.reachable) return status("troubled", "page.state.offline");
  if (device.kept_off && state !== "running") return status("paused", "page.state.kept_off");
  if (state === "paused") return status("paused", "page.state.paused");
  if (state === "running") {
    if (device.watts === 0) return status("waiting", "page.state.draws_nothing");
    if (!plan[0] || jobs[0]?.until_full) return status("running", "page.state.running");
    return status("running", "page.state.running_until", { end: plan[0].end });
  }
  if (jobs.length === 0 && isInUse(device)) return status("running", "page.state.in_use");
  if (didNotRun(home, device)) return status("troubled", "page.state.did_not_run");
  if (start && Date.parse(start) > Date.parse(home.now)) {
    const code = jobs[0]?.started_at ? "page.state.continues" : "page.state.starts";
    return status("waiting", code, dayAndClock(start));
  }
  return jobs.length > 0 ? status("waiting", "page.state.waiting") : status("", "page.state.idle");
}

/** A reason's single sentences. */
const sentences = (why) =>
  why?.code === "sentences"
    ? [why.values.first, why.values.second].flatMap(sentences)
    : [why].filter(Boolean);

const withoutTiming = (why) => sentences(why).filter(({ code }) => !TIMING.test(code));
const worded = (reasons) => reasons.map((reason) => sentence(say(reason))).join(" ");

/** What the plan is expected to save, and whether that rests on estimates. */
export function savingOf(why) {
  const timing = sentences(why).find(({ code, values }) => TIMING.test(code) && values.saving);
  return timing && { sum: timing.values.saving, about: timing.code.endsWith("about") };
}

/** A job's reason, for where its start and its saving are shown already. */
export const remarks = (why) => worded(withoutTiming(why));

/** The device's `warnings`, and the `reason` that is left to give beside them. */
export function explanationOf(home, device) {
  const problems = device.problems.map(withoutTiming).map((all) => {
    const late = all.filter(({ code }) => /late$|no_room$/.test(code));
    return late.length > 0 ? late : all; // a late job's whole reason comes as its problem
  });
  const shown = new Set([...IN_THE_HEADLINE, ...problems.flat().map(({ code }) => code)]);
  const reasons = withoutTiming(device.why)
    .filter(({ code }) => !shown.has(code))
    .map((reason) => (reason.code === "car.waits" ? { code: "car.waits_for_prices" } : reason));
  const warnings = new Set(problems.map(worded).filter(Boolean));
  if (didNotRun(home, device)) {
    warnings.add(t("page.card.did_not_run", { at: device.last_job.started_at ?? home.now }));
  }
  return { warnings: [...warnings], reason: worded(reasons) };
}
