// A Q-table as a picture: the colour says which action costs less, and its depth by how much.

import { h } from "../lib/dom.js";
import { money } from "../lib/format.js";
import { disclosure, table } from "../lib/parts.js";
import { axis, legend } from "./frame.js";

export function qTableChart({ rows, columns, row_title, column_title, on, off }) {
  const cells = rows.map((_, r) => columns.map((_, c) => judge(on[r][c], off[r][c])));
  const margins = cells
    .flat()
    .map(({ margin }) => margin)
    .filter(Number.isFinite)
    .sort((a, b) => a - b);
  const deep = margins[Math.floor(margins.length * 0.9)] || 1; // a few extremes must not pale the rest
  const [everyRow, everyColumn] = [Math.ceil(rows.length / 12), Math.ceil(columns.length / 4)];
  const square = ({ action, margin, text }, r, c) =>
    h("i", {
      class: action,
      title: `${rows[r]}, ${columns[c]}: ${text}`,
      style: { "--depth": Math.sqrt(Math.min(margin / deep, 1)) || 0 },
    });
  const size = { "--columns": columns.length, "--rows": rows.length };
  const running = cells.flat().filter(({ action }) => action === "run").length;
  const summary = `Running is best in ${running} of ${cells.flat().length} states`;
  return [
    h(
      "div.chart.q",
      { role: "img", "aria-label": `${row_title} against ${column_title}. ${summary}.` },
      h("p.caption", row_title),
      h(
        "div.grid",
        { class: columns.length > 24 && "dense", style: size },
        cells.map((row, r) => [
          h("span.row", r % everyRow === 0 && rows[r]),
          row.map((cell, c) => square(cell, r, c)),
        ]),
        axis(
          columns.flatMap((text, c) =>
            c % everyColumn ? [] : { at: (100 * (c + 0.5)) / columns.length, text },
          ),
        ),
      ),
      h("p.caption.below", column_title),
      legend([
        ["run", "Running costs less"],
        ["wait", "Waiting costs less"],
        cells.flat().some(({ action }) => action === "none") && [
          "none",
          "No difference, or not known",
        ],
      ]),
    ),
    disclosure(
      ["Show the figures", h("span.unseen", " of the Q-table")],
      table(
        "Q-table",
        [row_title, ...columns],
        cells.map((row, r) => [rows[r], ...row.map(({ text }) => text)]),
      ),
    ),
  ];
}

function judge(run, wait) {
  if (run === null && wait === null) return { action: "none", margin: NaN, text: "no value" };
  if (run === null || wait === null) {
    const action = run === null ? "wait" : "run";
    return { action, margin: Infinity, text: `must ${action}, ${money(run ?? wait)}` };
  }
  const action = run === wait ? "none" : run < wait ? "run" : "wait";
  return { action, margin: Math.abs(run - wait), text: `run ${money(run)}, wait ${money(wait)}` };
}
