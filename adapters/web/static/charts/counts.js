// Two kinds of thing counted in bands, as stacked bars.

import { h } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { figures } from "../lib/parts.js";
import { t } from "../lib/words.js";
import { axis, legend, levels, roundTicks, scale } from "./frame.js";

const KINDS = ["first", "second"];
const LEAST_HEIGHT = 4; // so that a single one does not fill the chart

/** `series` are two of `{ name, counts }`, and `edge(n)` names the place where band n begins. */
export function countChart(series, { heading, axis: axisName, edge }) {
  const [first, second] = series.map(({ counts }) => counts);
  const totals = first.map((count, n) => count + second[n]);
  const ticks = roundTicks(0, Math.max(...totals, LEAST_HEIGHT), 4, 1);
  const y = scale(ticks.at(-1), 0);
  const band = (n) => t("page.chart.range", { from: edge(n), to: edge(n + 1) });
  const bar = (kind, from, to) =>
    to > from &&
    h("i", { class: kind, style: { top: `${y(to)}%`, height: `${y(from) - y(to)}%` } });
  const column = (total, n) =>
    h(
      "div",
      { key: n },
      bar(KINDS[0], 0, first[n]),
      bar(KINDS[1], first[n], total),
      h("span.tip", { class: n >= totals.length / 2 && "before" }, `${band(n)}: `, h("b", total)),
    );
  const every = Math.ceil(totals.length / 4);
  const most = totals.indexOf(Math.max(...totals));
  return [
    h(
      "div.chart.counts",
      { role: "img", "aria-label": t("page.chart.most_often", { heading, band: band(most) }) },
      h(
        "div.plot",
        levels(ticks.map((tick) => ({ at: y(tick), text: number(tick) }))),
        h("div.series", totals.map(column)),
      ),
      axis(
        totals.flatMap((_, n) =>
          n % every ? [] : { at: (100 * n) / totals.length, text: edge(n) },
        ),
      ),
      legend(series.map(({ name }, n) => [KINDS[n], name])),
    ),
    figures(
      heading,
      [axisName, ...series.map(({ name }) => name)],
      totals.flatMap((total, n) => (total ? [[band(n), first[n], second[n]]] : [])),
    ),
  ];
}
