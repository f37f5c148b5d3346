// The month on a peak tariff. It is loaded only in a home that has one.

import { h } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { say, t } from "../lib/words.js";

export function peakCard({ peak }) {
  const code = peak.saved > 0 ? "page.peak.saved" : "page.peak.lost";
  return h(
    "section.card.device",
    { key: "peak", tabindex: -1 },
    h(
      "header",
      h("span.avatar", icon("meter")),
      h(
        "div",
        h("h2", t("page.peak.name")),
        h("p.state", t(peak.whole_house ? "page.peak.whole_house" : "page.peak.devices_only")),
      ),
      h("p.figure", h("b", number(peak.month_kw, 1)), " kW"),
    ),
    h("p.reason", say(peak.why)),
    peak.saved !== 0 && h("p.quiet", t(code, { money: Math.abs(peak.saved) })),
  );
}
