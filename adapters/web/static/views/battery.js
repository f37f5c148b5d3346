// The battery's card: its level, its plan and the reason for it, and the home's power flows.
// It is loaded only in a home that has one.

import { batteryChart } from "../charts/battery.js";
import { act } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { say, t } from "../lib/words.js";

const IDLE_KW = 0.05;

export function batteryCard(home) {
  const { battery } = home;
  const paused = battery.paused || home.paused;
  const action = paused ? t("page.battery.resume") : t("page.battery.pause");
  const pause = () =>
    act(
      "pause",
      { device: "battery", paused: !paused },
      paused ? t("page.battery.resumed") : t("battery.paused"),
    );
  return h(
    "section.card.battery",
    { tabindex: -1, "aria-label": t("page.battery.name") },
    h("link", { rel: "stylesheet", href: "static/styles/battery.css" }),
    h(
      "div.device",
      h(
        "header",
        h("span.avatar", icon("battery")),
        h("div", h("h2", t("page.battery.name")), h("p.state", t(`page.battery.state.${state(battery)}`))),
        battery.percent !== null && h("p.figure", h("b", number(battery.percent, 0)), "%"),
        battery.mode &&
          !home.paused &&
          h(
            "button.round",
            { onclick: pause, "aria-label": action, title: action },
            icon(paused ? "play" : "pause"),
          ),
      ),
      h("p.reason", say(battery.why)),
      flows(battery.flows),
      battery.saved !== null && h("p.quiet", t("page.battery.saved", { saved: battery.saved })),
    ),
    battery.plan.length > 0 && battery.percent !== null && batteryChart(home),
  );
}

function state({ mode, paused, flows: { battery: kw } }) {
  if (paused) return "paused";
  if (kw === null) return "unseen";
  if (kw > IDLE_KW) return mode === "charge" ? "buying" : "charging";
  if (kw < -IDLE_KW) return mode === "export" ? "selling" : "supplying";
  return mode === "hold" || mode === "charge" ? "holding" : "idle";
}

/** Where the power comes from, and where it goes. Each side adds up to the same. */
function flows({ grid, solar, battery, home, devices }) {
  if (home === null) return null;
  const managed = Math.min(devices, Math.max(home, 0));
  const sun = solar === null ? t("page.battery.flow.spare_sun") : t("page.battery.flow.sun");
  const from = [
    ["sun", sun, (solar ?? 0) + Math.max(-home, 0)],
    ["stored", t("page.battery.name"), -battery],
    ["mains", t("page.battery.flow.grid"), grid],
  ];
  const to = [
    ["house", t("page.battery.flow.house"), home - managed],
    ["managed", t("page.battery.flow.devices"), managed],
    ["stored", t("page.battery.name"), battery],
    ["mains", t("page.battery.flow.grid"), -grid],
  ];
  return h(
    "dl.flows",
    side(t("page.battery.flow.from"), from),
    side(t("page.battery.flow.to"), to),
  );
}

function side(name, parts) {
  const flowing = parts.filter(([, , kw]) => kw >= IDLE_KW);
  return (
    flowing.length > 0 && [
      h("dt", name),
      h(
        "dd",
        h(
          "div.bar",
          { "aria-hidden": true },
          flowing.map(([kind, , kw]) =>
            h("i", { key: kind, class: kind, style: { "flex-grow": 100 * kw } }),
          ),
        ),
        flowing.map(([kind, label, kw]) =>
          h("span", { key: kind }, h("i", { class: kind }), `${label} `, h("b", `${number(kw)} kW`)),
        ),
      ),
    ]
  );
}
