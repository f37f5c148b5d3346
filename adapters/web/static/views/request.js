// The dialogs that ask for a job or change one. Both show what the plan would be.

import { call, command, live, report } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { addDays, capital, deviceName, money, wall, when } from "../lib/format.js";
import { fact } from "../lib/parts.js";
import { ask, redraw } from "../lib/screen.js";
import { t } from "../lib/words.js";
import { hasPassed, momentFields, written } from "./moment.js";
import { remarks } from "./status.js";

const MORNING = "07:00";
const STILL_LAST_NIGHT = "04:00";
const DAYS_AHEAD = 7;
const PREVIEW_MS = 250; // after the last keystroke

const now = () => live.home?.now;

/** A programme that has started is never changed or cut. */
export const isChangeable = (device, job) => device.kind === "flexible" || job.status !== "running";

/** A car that is planned for when its driver usually leaves has no time of its own. */
export const goesByHabit = (device, job) =>
  Boolean(device.ready_by?.includes(null)) && job.until_full && !job.time_given;

function nextMorning(present) {
  const { date, time } = wall(present);
  return addDays(date, time < STILL_LAST_NIGHT ? 0 : 1);
}

/** The open jobs that one request made of a cluster's devices, in order. Otherwise the job alone. */
export function stagesOf(home, job) {
  const names = Object.values(home.clusters).find((each) => each.includes(job.device)) ?? [];
  const stages = names
    .flatMap((name) => home.devices.find((device) => device.name === name)?.jobs ?? [])
    .filter((other) => other.requested_at === job.requested_at);
  return stages.length > 1 ? stages : [job];
}

export function askForRequest(home, device) {
  const date = home.now && nextMorning(home.now);
  const form = { timing: date ? "by" : "any", date, time: MORNING, energy: "", high: false };
  const terms = () => {
    const by = form.timing === "by" ? written(form) : null; // until then, waiting is no delay
    const wishes = { priority: form.high ? 2 : 1, energy_kwh: Number(form.energy) || null };
    return { device: device.name, target: by, deadline: by, ...wishes };
  };
  const isPast = () => form.timing === "by" && hasPassed(form, now());
  const preview = previewer("request");
  function planned() {
    if (!now() || isPast() || !form.time || (device.needs_energy && !form.energy)) return preview();
    if (form.timing !== "now") return preview(terms());
    return preview({ ...terms(), deadline: now() }, { atOnce: true });
  }
  ask({
    title: deviceName(device.name),
    body: () => [
      timing(form),
      device.kind === "flexible" && amount(form, { required: device.needs_energy }),
      priority(form),
      device.request_cuts && form.timing !== "now" && h("p.quiet", t("page.card.start_first")),
      planned(),
    ],
    action: () => t(form.timing === "now" ? "page.request.action_now" : "page.request.action"),
    ready: () => !isPast(),
    async submit() {
      const events = await command(form.timing === "now" ? "request-now" : "request", terms());
      report(events, t("page.done.request", { device: device.name }));
    },
  });
}

/** `field` is the one that was tapped. Only what is changed is sent. */
export function askForChange(home, device, job, field) {
  const stages = stagesOf(home, job);
  const energy = job.until_full ? "" : String(Math.round(job.wanted_kwh * 10) / 10);
  const optional = goesByHabit(device, job);
  const due = optional ? { date: nextMorning(home.now), time: "" } : wall(stages.at(-1).due);
  const before = { ...due, energy, high: job.priority === 2 };
  const form = { ...before };
  const isMoved = () => Boolean(form.time) && written(form) !== written(before);
  const changes = () => ({
    ...(isMoved() && { target: written(form), deadline: written(form) }),
    ...(form.energy && form.energy !== before.energy && { energy_kwh: Number(form.energy) }),
    ...(form.high !== before.high && { priority: form.high ? 2 : 1 }),
  });
  const isReady = () => Object.keys(changes()).length > 0 && !(isMoved() && hasPassed(form, now()));
  const preview = previewer("change");
  ask({
    title: stages.map((stage) => deviceName(stage.device)).join(" + "),
    body: () => [
      h(
        "fieldset.alone",
        h("legend", t("page.card.done_by")),
        momentFields(form, now(), { days: DAYS_AHEAD, optional, autofocus: field === "time" }),
      ),
      device.kind === "flexible" &&
        stages.length === 1 &&
        amount(form, { autofocus: field === "energy", empty: "page.request.until_full" }),
      priority(form),
      isReady()
        ? preview({ id: job.id, ...changes() })
        : preview(null, { present: !isMoved() && job }),
    ],
    action: t("page.request.action_change"),
    ready: isReady,
    async submit() {
      report(await command("change", { id: job.id, ...changes() }), t("command.changed"));
    },
  });
}

const enter = (form, name, value) => {
  form[name] = value;
  redraw();
};

const choice = (attributes, name, hint) =>
  h("label.choice", h("input", attributes), h("span", name, hint && h("small", hint)));

function timing(form) {
  const radio = (value) => ({
    type: "radio",
    name: "timing",
    value,
    checked: form.timing === value,
    onchange: () => enter(form, "timing", value),
  });
  const changed = () => (form.timing = "by");
  return h(
    "fieldset",
    h("legend.unseen", t("page.request.when")),
    form.date && [
      choice(radio("by"), t("page.card.done_by")),
      momentFields(form, now(), { days: DAYS_AHEAD, changed }),
    ],
    choice(radio("any"), t("page.request.any"), t("page.request.any_hint")),
    choice(radio("now"), t("page.request.now"), t("page.request.now_hint")),
  );
}

const amount = (form, { required, autofocus, empty = "page.request.usual" }) =>
  h(
    "label.field",
    t("page.request.energy"),
    h("input", {
      type: "number",
      name: "energy",
      min: 0.1,
      max: 1000,
      step: "any",
      inputmode: "decimal",
      required,
      autofocus,
      value: form.energy,
      oninput: ({ target }) => enter(form, "energy", target.value),
      placeholder: !required && t(empty),
    }),
  );

const priority = (form) =>
  choice(
    {
      type: "checkbox",
      checked: form.high,
      onchange: ({ target }) => enter(form, "high", target.checked),
    },
    t("page.request.high"),
    t("page.request.high_hint"),
  );

/** Gives a view of the plan for some terms. The daemon is asked whenever they have changed. */
function previewer(kind) {
  let asked, timer, answer;
  function askFor(terms, mark) {
    clearTimeout(timer);
    asked = mark;
    if (!terms) return;
    timer = setTimeout(async () => {
      const found = await call(`api/preview/${kind}`, terms).then(
        (job) => ({ job }),
        ({ message }) => ({ problem: message }),
      );
      if (asked === mark) answer = { ...found, mark };
      redraw();
    }, PREVIEW_MS);
  }
  return (terms, { present, atOnce } = {}) => {
    const mark = JSON.stringify(atOnce ? { ...terms, deadline: "now" } : terms);
    if (mark !== asked) askFor(terms, mark);
    const { job, problem } = terms ? (answer ?? {}) : { job: present };
    const isStale = Boolean(terms) && answer?.mark !== mark;
    return h(
      "div.preview",
      { role: "status", "aria-busy": isStale },
      problem && h("p", problem),
      job && plan(job, atOnce),
    );
  };
}

function plan(job, atOnce) {
  const start = job.planned_start;
  const isNow = start && Date.parse(start) <= Date.parse(now());
  const starts = isNow ? t("page.now") : start && capital(when(start));
  return [
    h(
      "dl.facts",
      starts && fact(t("page.request.start"), starts),
      job.expected_cost !== null && fact(t("page.card.cost"), money(job.expected_cost)),
    ),
    !atOnce && h("p", { class: job.late ? "problem" : "quiet" }, remarks(job.why)),
  ];
}
