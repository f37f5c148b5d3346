// Warnings, the price curve with the plan, a card for each device, and the balance.

import { h } from "../lib/dom.js";
import { sentence, title } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { balanceCard } from "./balance.js";
import { clusterCard, deviceCard } from "./device.js";
import { disclosure, empty } from "../lib/parts.js";
import { redraw } from "../lib/screen.js";
import { priceCard } from "./prices.js";

const WARNINGS_SHOWN = 3;

export const nowView = (home) => [
  h("div.banners", { role: "status" }, warnings(home)),
  priceCard(home),
  home.battery && battery(home),
  home.devices.length === 0
    ? !home.battery &&
      empty(
        "plug",
        "No devices yet",
        "Run ",
        h("code", "ems init"),
        " to find your plugs, or add them to ",
        h("code", "ems.toml"),
        ". Then restart ems.",
      )
    : h(
        "div.devices",
        h("h2.unseen", "Devices"),
        home.devices.map((device) => deviceCard(home, device)),
        Object.entries(home.clusters).map(([name, stages]) => clusterCard(home, name, stages)),
        balanceCard(home),
      ),
];

let batteryCard, batteryAsked;

function battery(home) {
  batteryAsked ??= import("./battery.js").then((loaded) => {
    batteryCard = loaded.batteryCard;
    redraw();
  });
  return batteryCard?.(home);
}

function warnings(home) {
  const banner = (text, name) =>
    h(
      "p.banner",
      { key: `${name}: ${text}` },
      icon("warning"),
      h("span", name && h("b", `${title(name)}: `), sentence(text)),
    );
  const all = [
    ...home.warnings.map((text) => banner(text)),
    ...home.devices.flatMap(({ name, warnings }) => warnings.map((text) => banner(text, name))),
  ];
  if (all.length <= WARNINGS_SHOWN) return all;
  const rest = all.splice(WARNINGS_SHOWN - 1);
  return [all, disclosure(`${rest.length} more warnings`, h("div.banners", rest))];
}
