// Where a reading comes from: an entity in Home Assistant, or an MQTT topic.

import { t } from "../lib/words.js";
import * as field from "./fields.js";
import { found } from "./search.js";
import { store } from "./store.js";

/** Home Assistant's entities of a kind, such as "power", as a list; or a box, if it has none. */
export function entityField(table, key, label, kind, { required = true } = {}) {
  const known = Object.entries(found().offers.entities?.[kind] ?? {});
  if (known.length === 0) return field.verbatim(table, key, label, { required });
  const choices = known.sort((one, other) => one[1].localeCompare(other[1]));
  const none = required ? [] : [["", t("setup.field.none")]];
  return field.select(table, key, label, [...none, ...choices], { required, usual: "" });
}

export function sensorFields(table, kind, label = t("setup.sensor.entity")) {
  const [{ ui }, id] = [table.draft, table.id("from")];
  const { homeassistant } = store.settings;
  const from = table.get("entity") ? "entity" : table.get("topic") ? "topic" : ui[id];
  const isEntity = homeassistant && from !== "topic";
  function setFrom(chosen) {
    ui[id] = chosen;
    for (const key of ["entity", "attribute", "export", "topic", "path"]) table.set(key, undefined);
  }
  const sources = [
    ["entity", "Home Assistant"],
    ["topic", "MQTT"],
  ];
  const units = ["W", "kW"].map((unit) => [unit, unit]);
  return [
    homeassistant &&
      store.settings.broker &&
      field.dropdown(t("setup.sensor.from"), isEntity ? "entity" : "topic", sources, setFrom, {
        key: id,
      }),
    isEntity
      ? entityField(table, "entity", label, kind)
      : [
          field.verbatim(table, "topic", t("setup.plug.topic"), { required: true }),
          field.row(
            field.verbatim(table, "path", t("setup.sensor.path"), {
              placeholder: t("setup.field.optional"),
            }),
            kind === "power" &&
              field.select(table, "unit", t("setup.sensor.unit"), units, { usual: "W" }),
          ),
        ],
  ];
}
