// The price now, or at the moment that is pointed at, above the curve and the plan.

import { priceChart } from "../charts/price.js";
import { h } from "../lib/dom.js";
import {
  capital,
  clock,
  dateOf,
  deviceName,
  number,
  price,
  priceUnit,
  when,
} from "../lib/format.js";
import { redraw } from "../lib/screen.js";
import { empty, fact } from "../lib/parts.js";
import { t } from "../lib/words.js";

let pointedAt = null; // a moment, so that it stays on its slot while the curve moves

export function priceCard(home) {
  if (!home.now) return empty("clock", t("page.prices.no_clock"), t("page.prices.no_clock_hint"));
  if (home.prices.length === 0) {
    const link = h("a", { href: "#settings" }, t("page.prices.choose"));
    return empty("savings", t("page.prices.none"), t("page.prices.none_hint"), " ", link);
  }
  const now = Date.parse(home.now);
  const slots = home.prices.map((slot) => ({ ...slot, ...period(slot) }));
  const slotAt = (moment) => slots.find(({ start, end }) => start <= moment && moment < end);
  const pointed = slotAt(pointedAt);
  const shown = pointed ?? slotAt(now) ?? slots[0];
  const heading =
    shown === slotAt(now)
      ? t("page.prices.now")
      : `${capital(when(shown.start))}–${clock(shown.end)}`;
  const level = levelOf(shown, slots);
  const lanes = home.devices
    .filter((device) => device.plan.length)
    .map(({ name, plan }) => ({ name: deviceName(name), spells: plan.map(period) }));
  return h(
    "section.card.prices",
    { "aria-label": t("page.prices.heading") },
    h(
      "div.readout",
      h(
        "div",
        h("h2.label", heading),
        h(
          "p.figure",
          h("b", price(shown.price)),
          h("span.unit", priceUnit()),
          level && h("span.pill", { class: level }, t(`page.level.${level}`)),
          shown.estimated && h("span.pill.estimate", t("page.prices.estimate")),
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
      spoken: t(shown.estimated ? "page.prices.spoken_estimate" : "page.prices.spoken", {
        heading,
        price: shown.price,
      }),
      onpoint(moment) {
        pointedAt = moment;
        redraw();
      },
    }),
  );
}

const period = ({ start, end }) => ({ start: Date.parse(start), end: Date.parse(end) });

/** Among its own day's prices: half by rank and half by size, so the highest is always high. */
function levelOf({ price: value, start }, slots) {
  const day = dateOf(start);
  const prices = slots.filter((slot) => dateOf(slot.start) === day).map((slot) => slot.price);
  const [low, high] = [Math.min(...prices), Math.max(...prices)];
  if (high - low <= 0.02 * Math.abs(high)) return null;
  const cheaper = prices.filter((other) => other < value).length;
  const dearer = prices.filter((other) => other > value).length;
  const place = (cheaper / (cheaper + dearer) + (value - low) / (high - low)) / 2;
  return place < 1 / 3 ? "low" : place > 2 / 3 ? "high" : "average";
}

function partsOf(slot) {
  const parts = Object.entries(slot.parts);
  return (
    parts.length > 1 &&
    parts.map(([name, value]) =>
      h("span", t(`page.part.${name.replace(" ", "_")}`), " ", h("b", price(value)), " "),
    )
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
        lowest.estimated ? t("page.prices.likely_cheapest") : t("page.prices.cheapest"),
        lowest.start <= now ? t("page.now") : capital(when(lowest.start)),
      ),
    grid !== null &&
      fact(
        t(grid < 0 ? "page.prices.to_grid" : "page.prices.from_grid"),
        `${number(Math.abs(grid))} kW`,
      ),
    limit !== null && fact(t("page.prices.limit"), `${number(limit)} kW`),
  );
}
