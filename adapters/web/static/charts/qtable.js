// A Q-table as a picture: the colour says which action costs less, and its depth by how much.

import { h } from "../lib/dom.js";
import { kwh } from "../lib/format.js";
import { figures } from "../lib/parts.js";
import { t } from "../lib/words.js";
import { axis, legend } from "./frame.js";

const BANDS = 4; // of price, in a table of every state

/** The daemon names rows in English. Their kind and their place say what they are. */
const ROW_NAMES = {
  price: (name) => (Number(name) ? name : t("page.q.as_expected")),
  work: (name) => name,
  charge: (name) => kwh(parseFloat(name)),
  states(_, row) {
    const price = t(`page.q.band.${row % BANDS}`);
    return row < BANDS ? price : t("page.q.urgent", { price });
  },
};

export function qTableChart({ kind, rows: names, columns, on, off }) {
  const rows = names.map(ROW_NAMES[kind]);
  const rowTitle = t(`page.q.rows.${kind}`);
  const columnTitle = t(kind === "states" ? "page.q.hours_past" : "page.moment.time");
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
  const summary = t("page.q.summary", { running, all: cells.flat().length });
  return [
    h(
      "div.chart.q",
      { role: "img", "aria-label": `${rowTitle}, ${columnTitle}. ${summary}` },
      h("p.caption", rowTitle),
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
      h("p.caption.below", columnTitle),
      legend([
        ["run", t("page.q.run")],
        ["wait", t("page.q.wait")],
        cells.flat().some(({ action }) => action === "none") && ["none", t("page.q.none")],
      ]),
    ),
    figures(
      t("page.q.name"),
      [rowTitle, ...columns],
      cells.map((row, r) => [rows[r], ...row.map(({ text }) => text)]),
    ),
  ];
}

function judge(run, wait) {
  if (run === null && wait === null) {
    return { action: "none", margin: NaN, text: t("page.q.no_value") };
  }
  if (run === null || wait === null) {
    const action = run === null ? "wait" : "run";
    return { action, margin: Infinity, text: t(`page.q.must_${action}`, { cost: run ?? wait }) };
  }
  const action = run === wait ? "none" : run < wait ? "run" : "wait";
  return { action, margin: Math.abs(run - wait), text: t("page.q.costs", { run, wait }) };
}
