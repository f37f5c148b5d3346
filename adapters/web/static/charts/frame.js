// What the charts share. Places are in percent, so a chart fits any width without measuring it.

import { h } from "../lib/dom.js";

/** Maps `from` to 0 and `to` to 100. */
export const scale = (from, to) => (value) =>
  Number(((100 * (value - from)) / (to - from)).toFixed(3));

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** Round values that enclose the range, about `wanted` steps of at least `least` apart. */
export function roundTicks(low, high, wanted, least) {
  const rough = Math.max((high - low) / wanted, least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.floor(low / step + 1e-9);
  const steps = Math.max(Math.ceil(high / step - 1e-9) - first, 1);
  return Array.from({ length: steps + 1 }, (_, n) => (first + n) * step);
}

/** Shapes on a sheet of 100 by 100, stretched to fill the plot. */
export const sheet = (...shapes) =>
  h(
    "svg.sheet",
    { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": true },
    shapes,
  );

/** Ticks are `{ at, text }`, with `at` in percent from the top or the left. */
export const levels = (ticks) =>
  h(
    "div.levels",
    { "aria-hidden": true },
    ticks.map(({ at, text }) => h("span", { style: { top: `${at}%` } }, h("span", text))),
  );

export const axis = (ticks) =>
  h(
    "div.axis",
    { "aria-hidden": true },
    ticks.map(({ at, text, kind }) => h("span", { class: kind, style: { left: `${at}%` } }, text)),
  );

export const legend = (entries) =>
  h(
    "ul.legend",
    { "aria-hidden": true },
    entries.filter(Boolean).map(([kind, text]) => h("li", h("i", { class: kind }), text)),
  );
