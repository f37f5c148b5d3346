// What ems believes about one device, how sure it is, and its Q-table.

import { beliefChart } from "../charts/belief.js";
import { qTableChart } from "../charts/qtable.js";
import { command, historyVersion, report, resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { deviceName, kwh, number, sentence, span, timeOfDay } from "../lib/format.js";
import { ask, redraw } from "../lib/screen.js";
import { avatar, disclosure, empty, fact, loading } from "../lib/parts.js";
import { say, t } from "../lib/words.js";
import { stayCharts, stayFacts } from "./stays.js";

const learning = resource();
let chosen;
let resets = 0;

export function learnedView(home) {
  const names = home.devices.map(({ name }) => name);
  if (names.length === 0) {
    return empty("learned", t("page.learned.none"), t("page.learned.none_hint"));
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
    { role: "group", "aria-label": t("page.learned.device") },
    names.map((name) =>
      h(
        "button",
        { key: name, "aria-pressed": name === device, onclick: choose(name) },
        deviceName(name),
      ),
    ),
  );
}

const findings = (home, learned) => [
  h(
    "section.card.total",
    h("div.heading.start", avatar(home, learned.device), h("h2", deviceName(learned.device))),
    h("p.lead", sentence(say(learned.why) || learned.summary)),
    h(
      "dl.facts",
      learned.car
        ? stayFacts(learned.car)
        : fact(t("page.learned.ratings"), number(learned.ratings)),
      learned.answers > 0 && fact(t("page.learned.answers"), number(learned.answers)),
      learned.duration_minutes !== null &&
        fact(t("page.learned.length"), span(learned.duration_minutes / 60)),
      learned.energy_kwh !== null && fact(t("page.learned.energy"), kwh(learned.energy_kwh)),
    ),
  ),
  learned.car ? stayCharts(learned.car) : beliefs(learned),
  h(
    "section.card",
    disclosure(
      t("page.learned.details"),
      h("h2", t("page.q.heading", { learner: learned.learner })),
      choices(learned.q_table),
    ),
  ),
  h(
    "div.heading.end",
    h("button", { onclick: () => askToReset(learned.device) }, t("page.learned.forget")),
  ),
];

// With no opinion of a wait, a curve would only show what ems assumes of everybody.
const isJudged = (points) => points.some(({ judged }) => judged);

const beliefs = (learned) =>
  isJudged([...learned.by_delay, ...learned.by_hour]) &&
  h(
    "div.columns.even",
    belief(
      t("page.learned.by_delay"),
      t("page.learned.by_delay_hint"),
      learned.by_delay,
      t("page.learned.delay"),
      (x) => `${number(x)} h`,
    ),
    belief(
      t("page.learned.by_hour"),
      t("page.learned.by_hour_hint"),
      learned.by_hour,
      t("page.moment.time"),
      (hours) => timeOfDay(new Date(hours * 3_600_000).toISOString().slice(11, 16)),
    ),
  );

function choices(table) {
  if (!table) return h("p.quiet", t("page.q.later"));
  const planned = table.planned_at && t("page.q.planned", { at: table.planned_at });
  return [h("p.quiet", planned, " ", t("page.q.key")), qTableChart(table)];
}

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
    title: t("page.learned.forget_title", { device }),
    body: h("p.quiet", t("page.learned.forget_means")),
    action: t("page.learned.forget_action"),
    danger: true,
    async submit() {
      report(await command("reset", { device }), t("command.forgotten"));
      resets += 1;
      redraw();
    },
  });
