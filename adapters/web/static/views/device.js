// A card for a device or a cluster: what it is doing, why, and what can be asked of it.

import { act, command, report } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { capital, clock, dateOf, number, sentence, title, when } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { ask } from "../lib/screen.js";
import { avatar } from "../lib/parts.js";
import { askForRequest } from "./request.js";

const HOLDING = {
  untested: "Not tested yet, so a programme you start runs at once.",
  testing: "Test armed: start a programme on the machine.",
  on: "Start it as usual, and ems holds it for a cheap hour.",
  failed: "It did not carry on after a hold, so it is not held.",
};

const START_FIRST = "Press Start before you request: the machine has no power while it waits.";

export function deviceCard(home, device) {
  const {
    name,
    state,
    jobs: [job, ...queued],
  } = device;
  const label = title(name);
  const paused = state === "paused";
  const pause = () =>
    act(
      "pause",
      { device: name, paused: !paused },
      paused ? `${label}: ems is planning again.` : `${label} is paused. Its plug is yours.`,
    );
  return h(
    "article.card.device",
    { key: `device ${name}`, class: state, tabindex: -1, "aria-label": label },
    h(
      "header",
      avatar(home, name),
      h("div", h("h3", label), h("p.state", headline(home, device))),
      !home.paused &&
        h(
          "button.round",
          {
            onclick: pause,
            "aria-label": `${paused ? "Resume" : "Pause"} ${label}`,
            title: paused ? "Resume" : "Pause",
          },
          icon(paused ? "play" : "pause"),
        ),
    ),
    h("p.reason", sentence(device.reason)),
    tags(home, device),
    !job && !paused && device.meters && holding(device),
    !job && !paused && device.request_cuts && h("p.holding", START_FIRST),
    queued.length > 0 &&
      h(
        "ul.queued",
        queued.map((next) => queuedRow(next, label)),
      ),
    h("div.actions", job ? jobButtons(home, device, job) : !paused && requestButtons(home, device)),
  );
}

export function clusterCard(home, name, stages) {
  const busy = home.devices.some((device) => stages.includes(device.name) && device.jobs.length);
  return h(
    "article.card.device",
    { key: `cluster ${name}`, tabindex: -1, "aria-label": title(name) },
    h(
      "header",
      h("span.avatar", icon("cluster")),
      h("div", h("h3", title(name)), h("p.state", busy ? "In use" : "Idle")),
    ),
    h("p.reason", `${stages.map(title).join(", then ")}, planned as one.`),
    h("div.actions", requestButtons(home, { name })),
  );
}

const moment = (home, at) => (dateOf(at) === dateOf(home.now) ? clock(at) : when(at));

function headline(home, { state, planned_start: start, plan, jobs: [job] }) {
  if (state === "running")
    return plan[0] ? `Running until ${moment(home, plan[0].end)}` : "Running";
  if (state === "waiting" && start)
    return `${job?.started_at ? "Continues" : "Starts"} ${when(start)}`;
  return capital(state);
}

function tags(home, { jobs: [job], temperature, warnings }) {
  const all = [
    job?.late && h("li.pill.high", icon("warning"), "Will be late"),
    !job?.late && warnings.length > 0 && h("li.pill.high", icon("warning"), "Needs a look"),
    job && !job.late && h("li.pill", `Due by ${moment(home, job.due)}`),
    job?.priority === 2 && h("li.pill", "High priority"),
    temperature !== null && h("li.pill", `${number(temperature)}°`),
  ].filter(Boolean);
  return all.length > 0 && h("ul.tags", all);
}

function holding({ name, holding: state }) {
  const test = () =>
    ask({
      title: `Test: ${title(name)}`,
      body: h(
        "p.quiet",
        "ems can only hold a machine that carries on after a power cut. Arm the test, then start a ",
        "programme as usual. ems cuts the power for a minute as it begins, and watches what happens.",
      ),
      action: "Arm the test",
      submit: async () =>
        report(await command("resume-test", { device: name }), "Now start a programme."),
    });
  return (
    HOLDING[state] &&
    h(
      "p.holding",
      HOLDING[state],
      " ",
      ["untested", "failed"].includes(state) && h("button.plain", { onclick: test }, "Test it"),
    )
  );
}

/** A button whose spoken name says which device it is for. */
const button = (kind, text, label, onclick) =>
  h(
    `button${kind}`,
    { key: text, onclick, disabled: !onclick, "aria-label": `${text}: ${label}` },
    text,
  );

const cancel = (job, label) => act("cancel", { id: job.id }, `${label}: cancelled.`);

function jobButtons(home, device, job) {
  const label = title(device.name);
  const runsThrough = device.state === "running" && device.plan.length < 2;
  const isUncuttable = device.kind === "cycle" && job.status === "running";
  const send = (kind, done) => () => act(kind, { id: job.id }, `${label}: ${done}`);
  return [
    awaitsMove(home, job) &&
      button(".primary.wide", "Laundry moved", label, send("confirm", "free to start.")),
    button(".soft", "Run now", label, !runsThrough && send("run", "running now.")),
    button("", "Cancel", label, !isUncuttable && (() => cancel(job, label))),
    h(
      "button.round.outlined",
      {
        onclick: () => askForRequest(home, device),
        "aria-label": `Another job: ${label}`,
        title: "Another job",
      },
      icon("plus"),
    ),
  ];
}

/** Nothing can be moved while the stage before, which the same request made, is still to finish. */
function awaitsMove(home, job) {
  const stages = Object.values(home.clusters).find((names) => names.includes(job.device)) ?? [];
  const before = home.devices.find(({ name }) => name === stages[stages.indexOf(job.device) - 1]);
  return (
    job.needs_confirm && !before?.jobs.some((other) => other.requested_at === job.requested_at)
  );
}

function requestButtons(home, device) {
  const label = title(device.name);
  const choose = () => askForRequest(home, device);
  const request = () => act("request", { device: device.name }, `${label}: requested.`);
  return [
    button(".primary", "Request", label, device.needs_energy ? choose : request),
    button("", "Finish by…", label, choose),
  ];
}

const queuedRow = (job, label) =>
  h(
    "li",
    { key: job.id },
    job.planned_start ? `Then ${when(job.planned_start)}` : `Then one more, by ${when(job.due)}`,
    button(".plain", "Cancel", `${label}, the job due ${when(job.due)}`, () => cancel(job, label)),
  );
