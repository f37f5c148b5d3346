// The level that the battery is expected to have, over the hours in which it is to be steered.

import { h } from "../lib/dom.js";
import { HOUR, capital, clock, number, wall, when } from "../lib/format.js";
import { disclosure, table } from "../lib/parts.js";
import { t } from "../lib/words.js";
import { axis, legend, levels, scale, sheet } from "./frame.js";

const modeName = (mode) => t(`page.battery.mode.${mode}`);

export function batteryChart({ now, battery: { plan, percent, reserve_percent: reserve } }) {
  const [from, to] = [Date.parse(now), Date.parse(plan.at(-1).end)];
  const x = (moment) => Math.max(scale(from, to)(new Date(moment).getTime()), 0);
  const points = [[0, percent], ...plan.map((step) => [x(step.end), step.percent])];
  const line = `M${points.map(([left, level]) => `${left} ${100 - level}`).join("L")}`;
  const spells = joined(plan);
  const steered = spells.filter(({ mode }) => mode !== "normal");
  const hours = plan
    .map(({ end }) => end)
    .filter((end) => /^(00|06|12|18):00$/.test(wall(end).time) && Date.parse(end) < to - HOUR / 2);
  return h(
    "div",
    h(
      "figure.chart",
      { role: "img", "aria-label": t("page.battery.chart") },
      h(
        "div.plot",
        levels([0, 50, 100].map((level) => ({ at: 100 - level, text: `${level}%` }))),
        sheet(
          steered.map(({ mode, start, end }) =>
            h("rect", { class: mode, x: x(start), width: x(end) - x(start), height: 100 }),
          ),
          h("path.line.reserve", { d: `M0 ${100 - reserve}H100` }),
          h("path.line.level", { d: line }),
        ),
      ),
      axis(hours.map((end) => ({ at: x(end), text: clock(end) }))),
      legend([
        ["level", t("page.battery.expected")],
        ...[...new Set(steered.map(({ mode }) => mode))].map((mode) => [mode, modeName(mode)]),
      ]),
    ),
    disclosure(
      t("page.battery.as_table"),
      table(
        t("page.battery.plan"),
        [t("page.battery.until"), t("page.battery.does"), t("page.battery.level")],
        spells.map((step) => [
          capital(when(step.end)),
          modeName(step.mode),
          `${number(step.percent, 0)}%`,
        ]),
      ),
    ),
  );
}

/** One spell for each run of steps in the same mode. */
function joined(plan) {
  const spells = [];
  for (const step of plan) {
    const start = spells.at(-1)?.mode === step.mode ? spells.pop().start : step.start;
    spells.push({ ...step, start });
  }
  return spells;
}
