// Small pieces that several views share.

import { h } from "./dom.js";
import { money, span } from "./format.js";
import { icon } from "./icons.js";

export const empty = (symbol, heading, ...text) =>
  h("section.card.empty", h("span.avatar", icon(symbol)), h("h2", heading), h("p", text));

export const loading = () => h("p.loading", "Loading…");

export const avatar = (home, name) =>
  h("span.avatar", icon(home.devices.find((device) => device.name === name)?.appliance ?? name));

export const fact = (name, value) => h("div", h("dt", name), h("dd", value));

export const disclosure = (summary, ...content) =>
  h("details.more", h("summary", summary, icon("down")), content);

export const table = (caption, columns, rows) =>
  h(
    "div.scrolls",
    { tabindex: 0, role: "group", "aria-label": caption },
    h(
      "table",
      h(
        "thead",
        h(
          "tr",
          columns.map((name) => h("th", { scope: "col" }, name)),
        ),
      ),
      h(
        "tbody",
        rows.map(([name, ...cells]) =>
          h(
            "tr",
            h("th", { scope: "row" }, name),
            cells.map((cell) => h("td", cell)),
          ),
        ),
      ),
    ),
  );

/** How an ended job went, in a few words. */
export function outcome({ status, delay_hours: delay, origin }) {
  if (status !== "completed") return status === "expired" ? "dropped, out of time" : "cancelled";
  if (origin === "self") return "started by ems";
  if (Math.abs(delay ?? 0) < 0.1) return "no delay";
  return delay > 0 ? `${span(delay)}\u00a0later` : `${span(delay)}\u00a0earlier`;
}

export function gain({ saving }) {
  if (saving === null || money(saving) === money(0)) return null;
  return saving > 0 ? `saved ${money(saving)}` : `cost ${money(-saving)} more`;
}

export const dotted = (...parts) => parts.filter(Boolean).join(" · ");
