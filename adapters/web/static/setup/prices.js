// Where prices come from, and what the bill adds to them.

import { h } from "../lib/dom.js";
import { disclosure } from "../lib/parts.js";
import { has, speech, t } from "../lib/words.js";
import * as field from "./fields.js";
import { peakFields } from "./peak.js";
import { usualFor } from "./place.js";
import { priceNow, pricePreview } from "./preview.js";
import { found } from "./search.js";
import { store } from "./store.js";

const BY_HAND = ["file", "mqtt", "homeassistant"];
const OCTOPUS = {
  A: "Eastern England",
  B: "East Midlands",
  C: "London",
  D: "Merseyside and North Wales",
  E: "West Midlands",
  F: "North East England",
  G: "North West England",
  H: "Southern England",
  J: "South East England",
  K: "South Wales",
  L: "South West England",
  M: "Yorkshire",
  N: "Southern Scotland",
  P: "Northern Scotland",
};

export const sourceName = (name) =>
  has(`setup.source.${name}`) ? t(`setup.source.${name}`) : name;

function kindOf({ source, integration } = {}) {
  const { sources, integrations } = store.settings.catalogue;
  return { needs: [], areas: [], currencies: [], ...sources[source], ...integrations[integration] };
}

/** Tells apart the offers of Home Assistant, which all have the same source. */
const mark = ({ source = "none", entity, integration } = {}) =>
  [source, entity, integration].filter(Boolean).join(" ");

function choose(draft, keys) {
  const [root, tariff, { usual }] = [draft.at(), draft.at("tariff"), draft.ui];
  const [kind, area] = [kindOf(keys), root.get("prices", "area") ?? usual.area];
  if (mark(keys) === mark(draft.old.prices))
    return root.assign({ prices: draft.old.prices, tariff: draft.old.tariff });
  root.set("prices", keys && { ...keys, ...(kind.areas.includes(area) && { area }) });
  if (kind.includes_vat !== false) {
    if (kind.includes_vat || !tariff.stored("vat_percent")) tariff.set("vat_percent", undefined);
    if (!tariff.stored()) tariff.set("fees_include_vat", undefined);
  } else if (tariff.get("vat_percent") === undefined) {
    tariff.set("vat_percent", usual.vat_percent ?? undefined);
    if (!tariff.stored()) tariff.set("fees_include_vat", true);
  }
}

function sourceField(draft) {
  const { catalogue, homeassistant, broker } = store.settings;
  const offers = (homeassistant && found().offers.prices) || [];
  const all = [
    ...offers.map(({ keys, title }) => [keys, `Home Assistant: ${title}`]),
    ...Object.keys(catalogue.sources)
      .filter((source) => !BY_HAND.includes(source))
      .map((source) => [{ source }, sourceName(source)]),
    ...(draft.old.prices ? [[draft.old.prices, sourceName(draft.old.prices.source)]] : []),
    ...(broker ? [[undefined, sourceName("none")]] : []),
  ];
  const first = (value) => all.find(([keys]) => mark(keys) === value);
  const choices = [...new Set(all.map(([keys]) => mark(keys)))].map((each) => [
    each,
    first(each)[1],
  ]);
  const set = (value) => choose(draft, structuredClone(first(value)?.[0]));
  return field.dropdown(t("setup.prices.source"), mark(draft.now.prices), choices, set, {
    hint: offers.length > 0 && t("setup.prices.offers"),
  });
}

function areaChoices({ areas }, source) {
  const countries = new Intl.DisplayNames(speech.language, { type: "region" });
  const name = (area) => (source === "octopus" ? OCTOPUS[area] : countries.of(area.slice(0, 2)));
  return areas
    .map((area) => [area, `${name(area)} (${area})`])
    .sort((one, other) => one[1].localeCompare(other[1]));
}

const periods = (table, key, add) =>
  field.list(table, key, { add, begin: { hours: "00:00-07:00" } }, (period) => [
    field.span(period, "hours", "00:00-00:00"),
    field.row(
      field.days(period),
      field.price(period, "price", t("setup.prices.price"), { required: true }),
    ),
  ]);

function sourceFields(prices) {
  const [kind, source] = [kindOf(prices.get()), prices.get("source")];
  const { currency } = store.settings;
  const foreign = kind.currencies.length > 0 && !kind.currencies.includes(currency);
  return [
    kind.areas.length > 0 &&
      field.select(prices, "area", t("setup.prices.area"), areaChoices(kind, source), {
        required: true,
      }),
    kind.needs.includes("token") &&
      field.secret(prices, "token", t("setup.field.token"), {
        required: true,
        hint: t("setup.prices.token_hint"),
      }),
    foreign &&
      field.number(
        prices,
        "exchange_rate",
        t("setup.prices.rate", { theirs: kind.currencies[0] }),
        {
          required: true,
          min: 0.0001,
          max: 10000,
          unit: currency,
        },
      ),
    source === "schedule" && [
      field.price(prices, "price", t("setup.prices.usual"), { required: true }),
      periods(prices, "periods", t("setup.prices.add_period")),
    ],
  ];
}

function billFields(tariff, { includes_vat: included }) {
  const fee = (key) => field.price(tariff, key, t(`setup.bill.${key}`), { placeholder: "0" });
  const vat = { max: 100, unit: "%", placeholder: "0" };
  return [
    field.note(t(included === false ? "setup.bill.lead" : "setup.bill.lead_included")),
    field.row(fee("markup"), fee("grid_fee")),
    field.row(
      fee("tax"),
      !included && field.number(tariff, "vat_percent", t("setup.bill.vat"), vat),
    ),
    !included && field.checkbox(tariff, "fees_include_vat", t("setup.bill.gross")),
  ];
}

const moreFields = (tariff) => [
  field.number(tariff, "markup_percent", t("setup.bill.markup_percent"), {
    min: -99,
    unit: "%",
    placeholder: "0",
  }),
  typeof tariff.get("export") === "number"
    ? field.price(tariff, "export", t("setup.bill.export"))
    : field.price(tariff.at("export"), "price", t("setup.bill.export"), { placeholder: "0" }),
  periods(tariff, "grid_periods", t("setup.bill.add_period")),
  peakFields(tariff),
];

export const prices = {
  title: () => t("setup.prices.title"),
  async prepare(draft) {
    draft.ui.usual = {};
    draft.ui.usual = await usualFor(store.settings.timezone);
    const isFirstTime = !draft.old.prices && !draft.old.devices;
    if (isFirstTime) choose(draft, { source: draft.ui.usual.source ?? "schedule" });
  },
  result: priceNow,
  fields(draft) {
    const [source, tariff] = [draft.at("prices"), draft.at("tariff")];
    const bill = billFields(tariff, kindOf(source.get()));
    const hasFees = ["markup", "grid_fee", "tax", "vat_percent"].some((key) => tariff.stored(key));
    const allIn = source.get("source") === "schedule" && !hasFees;
    const more = h("div.fields", allIn && bill, moreFields(tariff));
    return [
      field.group(null, sourceField(draft), sourceFields(source)),
      field.group(t("setup.bill.title"), !allIn && bill, disclosure(t("setup.more"), more)),
      pricePreview(draft),
    ];
  },
};
