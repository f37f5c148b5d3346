// Small pieces that several views share.

import { h } from "./dom.js";
import { money, span } from "./format.js";
import { icon } from "./icons.js";
import { t } from "./words.js";

export const empty = (symbol, heading, ...text) =>
  h("section.card.empty", h("span.avatar", icon(symbol)), h("h2", heading), h("p", text));

export const loading = () => h("p.loading", t("page.loading"));

export const avatar = (home, name) =>
  h("span.avatar", icon(home.devices.find((device) => device.name === name)?.appliance ?? name));

export const logo = (size) =>
  h("img", { src: "static/icon.svg", alt: "", width: size, height: size });

export const warningBanner = (text) =>
  h("p.banner", { key: text }, icon("warning"), h("span", text));

export const fact = (name, value) => h("div", h("dt", name), h("dd", value));

export const disclosure = (summary, ...content) =>
  h("details.more", h("summary", summary, icon("down")), content);

/** The figures of a chart, for those who cannot see it or want them exactly. */
export const figures = (caption, columns, rows) =>
  disclosure(
    [t("page.chart.figures"), h("span.unseen", `: ${caption}`)],
    table(caption, columns, rows),
  );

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
export function outcome({ status, delay_hours: delay, origin, did_not_run: didNotRun }) {
  if (didNotRun) return t("page.outcome.did_not_run");
  if (status === "expired") return t("page.outcome.expired");
  if (status !== "completed") return t("page.outcome.cancelled");
  if (origin === "self") return t("page.outcome.self");
  if (Math.abs(delay ?? 0) < 0.1) return t("page.outcome.no_delay");
  return t(delay > 0 ? "page.outcome.later" : "page.outcome.earlier", { length: span(delay) });
}

export function gain({ saving }) {
  if (saving === null || money(saving) === money(0)) return null;
  return t(saving > 0 ? "page.outcome.saved" : "page.outcome.lost", { sum: Math.abs(saving) });
}

export const dotted = (...parts) => parts.filter(Boolean).join(" · ");
