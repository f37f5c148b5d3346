// A monthly charge for the highest power, as some grids have.

import { t } from "../lib/words.js";
import * as field from "./fields.js";
import { store } from "./store.js";

function stepFields(step) {
  // The file may give a step as a pair.
  const [from, price] = Array.isArray(step.get()) ? [0, 1] : ["from_kw", "price"];
  const { currency: unit } = store.settings;
  return field.row(
    field.number(step, from, t("setup.peak.from"), { required: true, unit: "kW" }),
    field.number(step, price, t("setup.peak.monthly"), { required: true, max: 1e6, unit }),
  );
}

function fields(peak) {
  const periods = ["15m", "30m", "1h"].map((period) => [period, t(`setup.peak.over_${period}`)]);
  const inSteps = Boolean(peak.get("steps"));
  const setSteps = (on) =>
    peak.assign({
      steps: on ? [{ from_kw: 0 }] : undefined,
      price_per_kw: undefined,
      seasons: undefined,
    });
  return [
    field.select(peak, "period", t("setup.peak.period"), periods, { usual: "1h" }),
    field.toggle(t("setup.peak.steps"), inSteps, setSteps),
    inSteps
      ? field.list(peak, "steps", { add: t("setup.peak.add_step"), begin: {} }, stepFields)
      : field.number(peak, "price_per_kw", t("setup.peak.monthly"), {
          required: true,
          max: 1e6,
          unit: `${store.settings.currency}/kW`,
        }),
    field.row(
      field.number(peak, "highest", t("setup.peak.highest"), { min: 1, max: 28, usual: 1 }),
      field.number(peak, "floor_kw", t("setup.peak.floor"), { usual: 0, unit: "kW" }),
    ),
  ];
}

export const peakFields = (tariff) =>
  field.optional(tariff, "peak", t("setup.peak.use"), {}, fields);
