// Sums of money as bars. A table beside the chart gives the same figures.

import { h } from "../lib/dom.js";
import { coin, money } from "../lib/format.js";
import { axis, levels, roundTicks, scale } from "./frame.js";

export function barChart(bars, description) {
  const values = bars.map(({ value }) => value);
  const ticks = roundTicks(Math.min(0, ...values), Math.max(0, ...values), 4, coin());
  const y = scale(ticks.at(-1), ticks[0]);
  const column = ({ name, value, dimmed, onclick }, n) =>
    h(
      "div",
      {
        key: name,
        class: [dimmed && "dimmed", onclick && "tappable"].filter(Boolean).join(" "),
        onclick,
      },
      h("i", {
        class: value < 0 && "loss",
        style: { top: `${y(Math.max(value, 0))}%`, height: `${Math.abs(y(value) - y(0))}%` },
      }),
      h("span.tip", { class: n >= bars.length / 2 && "before" }, `${name}: `, h("b", money(value))),
    );
  return h(
    "div.chart.bars",
    { role: "img", "aria-label": description },
    h(
      "div.plot",
      levels(ticks.map((tick) => ({ at: y(tick), text: money(tick).replace(/[.,]00(?!\d)/, "") }))),
      h("div.series", bars.map(column)),
    ),
    axis(
      bars.flatMap(({ tick }, n) =>
        tick ? { at: (100 * (n + 0.5)) / bars.length, text: tick } : [],
      ),
    ),
  );
}
