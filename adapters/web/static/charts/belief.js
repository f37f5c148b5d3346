// Expected dissatisfaction with its likely range, shown as the stars that the family knows.

import { h } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { disclosure, table } from "../lib/parts.js";
import { axis, clamp, legend, levels, scale, sheet } from "./frame.js";

const STEPS = [0.25, 0.5, 1, 2, 3, 6, 12, 24, 48]; // hours between ticks

const y = (dissatisfaction) => 100 * clamp(dissatisfaction, 0, 1);
const stars = (dissatisfaction) => number(5 - y(dissatisfaction) / 25);

export function beliefChart(points, { heading, axis: axisName, label }) {
  const [from, to] = [points[0].x, points.at(-1).x];
  const x = scale(from, to);
  const step = STEPS.find((each) => (to - from) / each <= 5) ?? STEPS.at(-1);
  const ticks = [];
  for (let at = Math.ceil(from / step) * step; at <= to; at += step) ticks.push(at);
  const trace = (field) => points.map((point) => `${x(point.x)} ${y(point[field])}`);
  const ends = [points[0], points.at(-1)].map(
    (end) => `${stars(end.mean)} stars at ${label(end.x)}`,
  );
  return [
    h(
      "div.chart.belief",
      { role: "img", "aria-label": `${heading}: from ${ends.join(" to ")}` },
      h(
        "div.plot",
        levels([5, 4, 3, 2, 1].map((rating, n) => ({ at: 25 * n, text: `${rating} ★` }))),
        sheet(
          h("path.range", { d: `M${[...trace("low"), ...trace("high").reverse()].join("L")}Z` }),
          h("path.line.mean", { d: `M${trace("mean").join("L")}` }),
        ),
      ),
      axis(ticks.map((at) => ({ at: x(at), text: label(at) }))),
      legend([
        ["mean", "Best guess"],
        ["range", "Likely range"],
      ]),
    ),
    disclosure(
      ["Show the figures", h("span.unseen", ` ${heading}`)],
      table(
        heading,
        [axisName, "Stars", "Likely range"],
        points.map((point) => [
          label(point.x),
          stars(point.mean),
          `${stars(point.high)} to ${stars(point.low)}`,
        ]),
      ),
    ),
  ];
}
