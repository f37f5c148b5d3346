// The price now, or at the moment that is pointed at, above the curve and the plan.

import { priceChart } from "../charts/price.js";
import { h } from "../lib/dom.js";
import { capital, clock, number, price, priceUnit, title, when } from "../lib/format.js";
import { redraw } from "../lib/screen.js";
import { empty, fact } from "../lib/parts.js";

let pointedAt = null; // a moment, so that it stays on its slot while the curve moves

export function priceCard(home) {
  if (!home.now) {
    return empty(
      "clock",
      "Waiting for the clock",
      "The external clock has not told ems the time yet.",
    );
  }
  if (home.prices.length === 0) {
    return empty(
      "savings",
      "No prices yet",
      "Jobs still finish on time, but ems cannot look for cheap hours. Name your price source under ",
      h("code", "[prices]"),
      " in ",
      h("code", "ems.toml"),
      ".",
    );
  }
  const now = Date.parse(home.now);
  const slots = home.prices.map((slot) => ({ ...slot, ...period(slot) }));
  const slotAt = (moment) => slots.find(({ start, end }) => start <= moment && moment < end);
  const pointed = slotAt(pointedAt);
  const shown = pointed ?? slotAt(now) ?? slots[0];
  const heading =
    shown === slotAt(now) ? "Price now" : `${capital(when(shown.start))}–${clock(shown.end)}`;
  const level = levelOf(shown, slots);
  const lanes = home.devices
    .filter((device) => device.plan.length)
    .map(({ name, plan }) => ({ name: title(name), spells: plan.map(period) }));
  return h(
    "section.card.prices",
    { "aria-label": "Prices and plan" },
    h(
      "div.readout",
      h(
        "div",
        h("h2.label", heading),
        h(
          "p.figure",
          h("b", price(shown.price)),
          h("span.unit", priceUnit()),
          level && h("span.pill", { class: level }, capital(level)),
          shown.estimated && h("span.pill.estimate", "Estimate"),
        ),
        h("p.parts", partsOf(shown)),
      ),
      outlook(
        home,
        slots.filter(({ end }) => end > now),
        now,
      ),
    ),
    priceChart({
      slots,
      lanes,
      now,
      shown,
      pointed,
      spoken: `${heading}: ${price(shown.price)} ${priceUnit()}${shown.estimated ? ", estimated" : ""}`,
      onpoint(moment) {
        pointedAt = moment;
        redraw();
      },
    }),
  );
}

const period = ({ start, end }) => ({ start: Date.parse(start), end: Date.parse(end) });

function levelOf({ price: value }, slots) {
  const prices = slots.map((slot) => slot.price);
  const [low, high] = [Math.min(...prices), Math.max(...prices)];
  if (high - low <= 0.02 * Math.abs(high)) return null;
  const cheaper = prices.filter((other) => other < value).length / prices.length;
  const dearer = prices.filter((other) => other > value).length / prices.length;
  if (Math.abs(cheaper - dearer) < 1 / 3) return "average";
  return cheaper < dearer ? "low" : "high";
}

function partsOf(slot) {
  const parts = Object.entries(slot.parts);
  return (
    parts.length > 1 &&
    parts.map(([name, value]) => h("span", `${title(name)} `, h("b", price(value)), " "))
  );
}

function outlook(home, ahead, now) {
  const lowest = ahead.reduce((best, slot) => (slot.price < best.price ? slot : best), ahead[0]);
  const { grid_kw: grid, power_limit_kw: limit } = home;
  return h(
    "dl.facts",
    lowest &&
      ahead.some((slot) => slot.price > lowest.price) &&
      fact(
        lowest.estimated ? "Likely cheapest" : "Cheapest",
        lowest.start <= now ? "Now" : capital(when(lowest.start)),
      ),
    grid !== null &&
      fact(grid < 0 ? "To the grid" : "From the grid", `${number(Math.abs(grid))} kW`),
    limit !== null && fact("Power limit", `${number(limit)} kW`),
  );
}
