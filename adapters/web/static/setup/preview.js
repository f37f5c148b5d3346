// Today's prices as the form would make them, before anything is saved.

import { h } from "../lib/dom.js";
import { clock, fixed, price, priceScale, priceUnit, timeOfDay } from "../lib/format.js";
import { fact } from "../lib/parts.js";
import { redraw } from "../lib/screen.js";
import { rich, t } from "../lib/words.js";
import { group, note, warning } from "./fields.js";
import { send } from "./store.js";

const CALM_MS = 400;
const SLOTS = 96;
const PARTS = {
  markup: "markup",
  "grid fee": "grid_fee",
  tax: "tax",
  VAT: "vat",
  market: "market",
};

/** Asks again once the typing has paused. */
function follow(draft) {
  const preview = (draft.ui.preview ??= {});
  if (preview.changes === draft.changes) return preview;
  const changes = (preview.changes = draft.changes);
  clearTimeout(preview.timer);
  preview.timer = setTimeout(async () => {
    const isWhole = !document.querySelector("form.setup:invalid");
    const answer = isWhole
      ? await send("setup/try-prices", { patch: draft.patch }).catch((error) => ({ error }))
      : { slots: [] };
    if (changes === draft.changes) preview.answer = answer;
    redraw();
  }, CALM_MS);
  return preview;
}

/** It stays in sight while the bill is typed. */
export function priceNow({ ui }) {
  const { slots, error } = ui.preview?.answer ?? {};
  const now = slots?.find((slot) => slot.now);
  if (error) return h("p.outcome", t("setup.preview.failed"));
  const sum = now && h("b", `${price(now.price)} ${priceUnit()}`);
  return now && h("p.outcome", rich("setup.preview.comes_to", { price: sum }));
}

export function pricePreview(draft) {
  const { answer } = follow(draft);
  const body = () => {
    if (!answer) return note(t("setup.preview.fetching"));
    if (answer.error) return warning(answer.error.message);
    return answer.slots.length ? day(answer.slots, draft.now) : note(t("setup.preview.none"));
  };
  return group(t("setup.preview.title"), h("div.fields.today", { role: "status" }, body()));
}

/** Fees that were given with their VAT are shown so, as the bill has them. */
function partsOf({ parts, price: total }, { prices, tariff = {} }) {
  const name = (part) =>
    part === "market" && prices?.source === "schedule"
      ? t("setup.prices.price")
      : t(`setup.bill.${PARTS[part]}`);
  if (!(tariff.fees_include_vat && parts.VAT))
    return Object.entries(parts).map(([part, sum]) => [name(part), sum]);
  const { market, VAT, ...fees } = parts;
  const rate = VAT / (total - VAT);
  return [
    [name("market"), market],
    [t("setup.preview.vat_on_it"), market * rate],
    ...Object.entries(fees).map(([part, sum]) => [name(part), sum * (1 + rate)]),
  ];
}

function day(slots, tables) {
  const now = slots.find((slot) => slot.now) ?? slots.at(-1);
  const [low, high] = [Math.min, Math.max].map((most) => {
    const extreme = most(...slots.map((slot) => slot.price));
    return slots.find((slot) => slot.price === extreme);
  });
  const at = (slot) => t("setup.preview.at", { price: price(slot.price), time: clock(slot.start) });
  return [
    h(
      "p.figure",
      h("b", price(now.price)),
      h("span.unit", t("setup.preview.now", { unit: priceUnit() })),
    ),
    h(
      "dl.sums",
      partsOf(now, tables).map(([name, sum]) => fact(name, fixed(sum * priceScale(), 2))),
    ),
    low !== high && [
      bars(slots, low.price, high.price),
      h(
        "dl.sums",
        fact(t("setup.preview.cheapest"), at(low)),
        fact(t("setup.preview.dearest"), at(high)),
      ),
    ],
  ];
}

function bars(slots, low, high) {
  const [floor, top] = [Math.min(low, 0), Math.max(high, 0.001)];
  const y = (value) => (40 * (top - value)) / (top - floor);
  const bar = (slot, n) =>
    h("rect", {
      x: n,
      width: 0.8,
      y: y(Math.max(slot.price, 0)),
      height: Math.abs(y(slot.price) - y(0)),
      class: slot.now && "now",
    });
  const viewBox = `0 0 ${Math.max(slots.length, SLOTS)} 40`;
  return h(
    "div.day",
    { "aria-hidden": true },
    h("svg", { viewBox, preserveAspectRatio: "none" }, slots.map(bar)),
    slots.length >= SLOTS - 4 &&
      h(
        "div",
        ["00:00", "06:00", "12:00", "18:00"].map((time) => h("span", timeOfDay(time))),
      ),
  );
}
