// What ems believes about one device, how sure it is, and its Q-table.

import { beliefChart } from "../charts/belief.js";
import { qTableChart } from "../charts/qtable.js";
import { command, historyVersion, report, resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { kwh, number, sentence, span, title } from "../lib/format.js";
import { ask, redraw } from "../lib/screen.js";
import { avatar, empty, fact, loading } from "../lib/parts.js";
import { stayCharts, stayFacts } from "./stays.js";

const learning = resource();
let chosen;
let resets = 0;

export function learnedView(home) {
  const names = home.devices.map(({ name }) => name);
  if (names.length === 0) {
    return empty(
      "learned",
      "Nothing learned yet",
      "Add a device, and what ems learns about it appears here.",
    );
  }
  const device = names.includes(chosen) ? chosen : names[0];
  const path = `api/learned?${new URLSearchParams({ device })}`;
  const { value } = learning(path, historyVersion(home) + home.gamma + resets);
  return [picker(names, device), value?.device === device ? findings(home, value) : loading()];
}

function picker(names, device) {
  const choose = (name) => () => {
    chosen = name;
    redraw();
  };
  return h(
    "div.chips",
    { role: "group", "aria-label": "Device" },
    names.map((name) =>
      h(
        "button",
        { key: name, "aria-pressed": name === device, onclick: choose(name) },
        title(name),
      ),
    ),
  );
}

const findings = (home, learned) => [
  h(
    "section.card.total",
    h("div.heading.start", avatar(home, learned.device), h("h2", title(learned.device))),
    h("p.lead", sentence(learned.summary)),
    h(
      "dl.facts",
      learned.car ? stayFacts(learned.car) : fact("Ratings", number(learned.ratings)),
      learned.answers > 0 && fact("Answers", number(learned.answers)),
      learned.duration_minutes !== null &&
        fact("Usual length", span(learned.duration_minutes / 60)),
      learned.energy_kwh !== null && fact("Usual energy", kwh(learned.energy_kwh)),
      fact("Learner", learned.learner),
    ),
  ),
  learned.car ? stayCharts(learned.car) : beliefs(learned),
  h("section.card", h("h2", "Run or wait: the Q-table"), choices(learned.q_table)),
  h(
    "div.heading.end",
    h("button", { onclick: () => askToReset(learned.device) }, "Forget what was learned…"),
  ),
];

// With no opinion of a wait, a curve would only show what ems assumes of everybody.
const isJudged = (points) => points.some(({ judged }) => judged);

const beliefs = (learned) =>
  isJudged([...learned.by_delay, ...learned.by_hour]) &&
  h(
    "div.columns.even",
    belief(
      "By hours of delay",
      "The rating ems expects if a job finishes this much later.",
      learned.by_delay,
      "Delay",
      (x) => `${number(x)} h`,
    ),
    belief(
      "By time of day",
      "The rating ems expects if a delayed job runs at this hour.",
      learned.by_hour,
      "Time",
      timeOfDay,
    ),
  );

function choices(table) {
  if (!table) return h("p.quiet", "It appears when ems next plans a job for this device.");
  const key = "Each square is a situation, and the deeper its colour, the clearer the choice.";
  return [h("p.quiet", `${sentence(table.title)} ${key}`), qTableChart(table)];
}

const timeOfDay = (hours) => new Date(hours * 3_600_000).toISOString().slice(11, 16);

const belief = (heading, hint, points, axis, label) =>
  points.length > 1 &&
  isJudged(points) &&
  h(
    "section.card",
    h("h2", heading),
    h("p.quiet", hint),
    beliefChart(points, { heading, axis, label }),
  );

const askToReset = (device) =>
  ask({
    title: `Start afresh with ${title(device)}?`,
    body: h(
      "p.quiet",
      "ems forgets what it has learned about this device, and is careful again. Its history and savings stay.",
    ),
    action: "Forget",
    danger: true,
    async submit() {
      report(await command("reset", { device }), `${title(device)}: starting afresh.`);
      resets += 1;
      redraw();
    },
  });
