// Warnings, the devices that are busy, the price curve with the plan, and the other cards.

import { h } from "../lib/dom.js";
import { sentence } from "../lib/format.js";
import { disclosure, empty, warningBanner } from "../lib/parts.js";
import { redraw } from "../lib/screen.js";
import { steady } from "../lib/steady.js";
import { say, t } from "../lib/words.js";
import { balanceCard } from "./balance.js";
import { clusterCard, deviceCard } from "./device.js";
import { homeBanners, homeCard } from "./home.js";
import { priceCard } from "./prices.js";
import { IDLE, urgency } from "./status.js";

const WARNINGS_SHOWN = 3;

const order = steady(); // a card must not leave from under a finger because of its own tap

export function nowView(home) {
  const ranks = order.hold(new Map(home.devices.map((each) => [each.name, urgency(home, each)])));
  const rank = ({ name }) => ranks.get(name) ?? IDLE;
  const sorted = [...home.devices].sort((a, b) => rank(a) - rank(b));
  const cards = (wanted) => sorted.filter(wanted).map((device) => deviceCard(home, device));
  return [
    h("div.banners", { role: "status" }, homeBanners(home), warnings(home)),
    h(
      "div.devices",
      order.listeners,
      sorted.length > 0 && h("h2.unseen", t("page.now.devices")),
      sorted.length === 0 && !home.battery && noDevices(),
      cards((device) => rank(device) < IDLE),
      h("div.across", priceCard(home), home.battery && battery(home)),
      cards((device) => rank(device) === IDLE),
      Object.entries(home.clusters).map(([name, stages]) => clusterCard(home, name, stages)),
      home.peak && peak(home),
      (sorted.length > 0 || home.battery) && homeCard(home),
      sorted.length > 0 && balanceCard(home),
    ),
  ];
}

const noDevices = () =>
  empty("plug", t("page.now.no_devices"), h("a.button", { href: "#setup" }, t("page.now.set_up")));

/** A card that few homes have is fetched when it is first drawn. */
function onDemand(load, name) {
  let card, asked;
  return (home) => {
    asked ??= load().then((loaded) => {
      card = loaded[name];
      redraw();
    });
    return card?.(home);
  };
}

const battery = onDemand(() => import("./battery.js"), "batteryCard");
const peak = onDemand(() => import("./peak.js"), "peakCard");

/** Those of the home. A device's own are on its card. */
function warnings(home) {
  const all = home.problems.map((problem) => warningBanner(sentence(say(problem))));
  if (all.length <= WARNINGS_SHOWN) return all;
  const rest = all.splice(WARNINGS_SHOWN - 1);
  const summary = t("page.now.more_warnings", { count: rest.length });
  return [all, disclosure(summary, h("div.banners", rest))];
}
