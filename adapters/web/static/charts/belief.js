// Expected dissatisfaction with its likely range, shown as the stars that the family knows.

import { h } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { figures } from "../lib/parts.js";
import { t } from "../lib/words.js";
import { axis, clamp, legend, levels, scale, sheet } from "./frame.js";

const STEPS = [0.25, 0.5, 1, 2, 3, 6, 12, 24, 48]; // hours between ticks

const y = (dissatisfaction) => 100 * clamp(dissatisfaction, 0, 1);
const stars = (dissatisfaction) => number(5 - y(dissatisfaction) / 25);

/** The unbroken runs of points that some rating or answer bears on. */
function judgedStretches(points) {
  const stretches = [[]];
  for (const point of points) {
    if (point.judged) stretches.at(-1).push(point);
    else stretches.push([]);
  }
  return stretches.filter((stretch) => stretch.length > 0);
}

export function beliefChart(points, { heading, axis: axisName, label }) {
  const [from, to] = [points[0].x, points.at(-1).x];
  const x = scale(from, to);
  const step = STEPS.find((each) => (to - from) / each <= 5) ?? STEPS.at(-1);
  const ticks = [];
  for (let at = Math.ceil(from / step) * step; at <= to; at += step) ticks.push(at);
  const trace = (part, field) => part.map((point) => `${x(point.x)} ${y(point[field])}`);
  const line = (part) => `M${trace(part, "mean").join("L")}`;
  const band = (part) => `M${[...trace(part, "low"), ...trace(part, "high").reverse()].join("L")}Z`;
  const known = judgedStretches(points);
  const guesses = points.some(({ judged }) => !judged);
  const ends = [known[0][0], known.at(-1).at(-1)].map((end) =>
    t("page.belief.stars_at", { stars: stars(end.mean), at: label(end.x) }),
  );
  return [
    h(
      "div.chart.belief",
      { role: "img", "aria-label": `${heading}: ${ends.join(", ")}` },
      h(
        "div.plot",
        levels([5, 4, 3, 2, 1].map((rating, n) => ({ at: 25 * n, text: `${rating} ★` }))),
        sheet(
          h("path.line.guess", { d: guesses ? line(points) : "" }),
          h("path.range", { d: known.map(band).join("") }),
          h("path.line.mean", { d: known.map(line).join("") }),
        ),
      ),
      axis(ticks.map((at) => ({ at: x(at), text: label(at) }))),
      legend([
        ["mean", t("page.belief.guess")],
        ["range", t("page.belief.range")],
        guesses && ["guess", t("page.learned.not_judged")],
      ]),
    ),
    figures(
      heading,
      [axisName, t("page.belief.stars"), t("page.belief.range")],
      points.map((point) => [
        label(point.x),
        stars(point.mean),
        point.judged
          ? t("page.chart.range", { from: stars(point.high), to: stars(point.low) })
          : t("page.learned.not_judged"),
      ]),
    ),
  ];
}
