// The battery's card: its level, its plan and the reason for it, and the home's power flows.
// It is loaded only in a home that has one.

import { batteryChart } from "../charts/battery.js";
import { act } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { money, number, sentence } from "../lib/format.js";
import { icon } from "../lib/icons.js";

const IDLE_KW = 0.05;

export function batteryCard(home) {
  const { battery } = home;
  const paused = battery.paused || home.paused;
  const action = paused ? "Resume" : "Pause";
  const pause = () =>
    act(
      "pause",
      { device: "battery", paused: !paused },
      paused ? "ems is planning the battery again." : "The battery is paused. It works by itself.",
    );
  return h(
    "section.card.battery",
    { tabindex: -1, "aria-label": "Battery" },
    h("link", { rel: "stylesheet", href: "static/styles/battery.css" }),
    h(
      "div.device",
      h(
        "header",
        h("span.avatar", icon("battery")),
        h("div", h("h2", "Battery"), h("p.state", headline(battery))),
        battery.percent !== null && h("p.figure", h("b", number(battery.percent, 0)), "%"),
        battery.mode &&
          !home.paused &&
          h(
            "button.round",
            { onclick: pause, "aria-label": `${action} Battery`, title: action },
            icon(paused ? "play" : "pause"),
          ),
      ),
      h("p.reason", sentence(battery.reason)),
      flows(battery.flows),
      battery.saved !== null &&
        h("p.quiet", `Saved ${money(battery.saved)} against the inverter left alone, after wear.`),
    ),
    battery.plan.length > 0 && battery.percent !== null && batteryChart(home),
  );
}

function headline({ mode, paused, flows: { battery: kw } }) {
  if (paused) return "Paused";
  if (kw === null) return "No reading";
  if (kw > IDLE_KW) return mode === "charge" ? "Charging from the grid" : "Charging";
  if (kw < -IDLE_KW) return mode === "export" ? "Selling" : "Supplying the house";
  return mode === "hold" || mode === "charge" ? "Holding" : "Idle";
}

/** Where the power comes from, and where it goes. Each side adds up to the same. */
function flows({ grid, solar, battery, home, devices }) {
  if (home === null) return null;
  const managed = Math.min(devices, Math.max(home, 0));
  const from = [
    ["sun", solar === null ? "Spare sun" : "Sun", (solar ?? 0) + Math.max(-home, 0)],
    ["stored", "Battery", -battery],
    ["mains", "Grid", grid],
  ];
  const to = [
    ["house", "House", home - managed],
    ["managed", "Devices", managed],
    ["stored", "Battery", battery],
    ["mains", "Grid", -grid],
  ];
  return h("dl.flows", side("From", from), side("To", to));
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
