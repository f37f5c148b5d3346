// The meter, solar panels and a home battery.

import { h } from "../lib/dom.js";
import { disclosure } from "../lib/parts.js";
import { say, t } from "../lib/words.js";
import * as field from "./fields.js";
import { found } from "./search.js";
import { entityField, sensorFields } from "./sensor.js";
import { store } from "./store.js";

const ROOF = { tilt: 30, azimuth: 180 };
const COMPASS = {
  90: "east",
  135: "south_east",
  180: "south",
  225: "south_west",
  270: "west",
  0: "north",
};
const MODES = ["hold", "charge", "export"];

export const offers = () => (store.settings.homeassistant ? found().offers : {});

const powerSensor = (draft, name) =>
  field.optional(
    draft.at(),
    name,
    t(`setup.${name}.use`),
    { hint: t(`setup.${name}.hint`), begin: offers()[name] ?? {} },
    (table) => [
      sensorFields(table, "power"),
      field.checkbox(table, "invert", t(`setup.${name}.invert`)),
    ],
  );

export const meter = {
  title: () => t("setup.meter.title"),
  fields: (draft) => [
    field.group(
      null,
      powerSensor(draft, "meter"),
      offers().notes?.map((why) => field.note(say(why))),
    ),
    field.group(
      null,
      field.number(draft.at("home"), "max_power_kw", t("setup.meter.limit"), {
        min: 0.1,
        unit: "kW",
        placeholder: t("setup.field.none"),
        hint: t("setup.meter.limit_hint"),
      }),
    ),
  ],
};

function forecastFields(forecast) {
  const sources = [
    ["open-meteo", "Open-Meteo"],
    ["homeassistant", "Home Assistant"],
  ];
  const degrees = (key, most, placeholder) =>
    field.number(forecast, key, t(`setup.solar.${key}`), {
      required: true,
      min: -most,
      max: most,
      unit: "°",
      usual: placeholder,
    });
  const directions = Object.entries(COMPASS).map(([azimuth, name]) => [
    Number(azimuth),
    t(`setup.compass.${name}`),
  ]);
  const setSource = (source) =>
    forecast.draft
      .at()
      .set("solar_forecast", source === "open-meteo" ? { roofs: [{ ...ROOF }] } : { source });
  const source = forecast.get("source") ?? "open-meteo";
  return [
    store.settings.homeassistant &&
      field.dropdown(t("setup.sensor.from"), source, sources, setSource),
    source === "open-meteo" && [
      field.note(t("setup.solar.sent")),
      field.row(degrees("latitude", 90), degrees("longitude", 180)),
      field.list(forecast, "roofs", { add: t("setup.solar.add_roof"), begin: ROOF }, (roof) => [
        field.row(
          field.number(roof, "kwp", t("setup.solar.size"), {
            required: true,
            min: 0.1,
            max: 300,
            unit: "kWp",
          }),
          field.number(roof, "tilt", t("setup.solar.tilt"), { max: 90, usual: 30, unit: "°" }),
        ),
        field.select(roof, "azimuth", t("setup.solar.faces"), directions, { read: Number }),
      ]),
    ],
  ];
}

export const solar = {
  title: () => t("setup.solar.title"),
  fields: (draft) => [
    field.group(null, powerSensor(draft, "solar")),
    field.group(
      null,
      field.optional(
        draft.at(),
        "solar_forecast",
        t("setup.solar.forecast"),
        { hint: t("setup.solar.forecast_hint"), begin: { roofs: [ROOF] } },
        forecastFields,
      ),
    ),
  ],
};

function controlFields(battery) {
  const [control, modes] = [battery.at("control"), battery.get("modes") ?? ["normal", "hold"]];
  const kind = control.get("kind");
  const kinds = [
    ["", t("setup.battery.watched")],
    ...(store.settings.homeassistant ? [["homeassistant", "Home Assistant"]] : []),
    ["mqtt", "MQTT"],
    ["evcc", "evcc"],
  ];
  function setKind(chosen) {
    const stored = battery.stored("control");
    battery.assign({
      control: chosen === stored?.kind ? stored : chosen ? { kind: chosen } : undefined,
    });
    if (!chosen) battery.set("never_feeds", undefined);
    if (chosen === "evcc" && modes.includes("export")) allow("export")(false);
  }
  const allow = (mode) => (on) =>
    battery.set("modes", [
      "normal",
      ...MODES.filter((each) => (each === mode ? on : modes.includes(each))),
    ]);
  const script = (mode) =>
    typeof (control.get(mode) ?? "") === "string" &&
    entityField(
      control,
      mode,
      t("setup.battery.script", { mode: t(`setup.battery.mode_${mode}`) }),
      "script",
    );
  const byHand = modes.some((mode) => control.get(mode));
  return [
    field.dropdown(t("setup.battery.control"), kind ?? "", kinds, setKind),
    kind &&
      MODES.filter((mode) => kind !== "evcc" || mode !== "export").map((mode) =>
        field.toggle(t(`setup.battery.may_${mode}`), modes.includes(mode), allow(mode)),
      ),
    kind === "mqtt" &&
      field.verbatim(control, "command_topic", t("setup.plug.command_topic"), {
        required: !byHand,
        hint: t("setup.battery.topic_hint"),
      }),
    kind === "evcc" &&
      field.verbatim(control, "topic", t("setup.plug.topic"), { placeholder: "evcc" }),
    kind === "homeassistant" && modes.map(script),
  ];
}

const sizeFields = (battery) => [
  field.row(
    field.number(battery, "capacity_kwh", t("setup.battery.capacity"), {
      required: true,
      min: 0.1,
      unit: "kWh",
    }),
    field.number(battery, "power_kw", t("setup.battery.power"), {
      required: true,
      min: 0.1,
      max: 300,
      unit: "kW",
    }),
  ),
  disclosure(
    t("setup.more"),
    h(
      "div.fields",
      field.row(
        field.number(battery, "reserve_percent", t("setup.battery.reserve"), {
          max: 95,
          usual: 10,
          unit: "%",
        }),
        field.number(battery, "efficiency", t("setup.battery.efficiency"), {
          min: 30,
          max: 100,
          scale: 100,
          usual: 0.9,
          unit: "%",
        }),
      ),
      field.price(battery, "wear", t("setup.battery.wear"), { min: 0 }),
    ),
  ),
];

export const battery = {
  title: () => t("setup.battery.title"),
  fields(draft) {
    const table = draft.at("battery");
    const needsSensors = table.get("control", "kind") !== "evcc" || table.get("level");
    return [
      field.group(
        null,
        field.optional(draft.at(), "battery", t("setup.battery.use"), {}, sizeFields),
      ),
      table.get() && [
        field.group(t("setup.battery.steering"), controlFields(table)),
        needsSensors && [
          field.group(t("setup.battery.level"), sensorFields(table.at("level"), "battery")),
          field.group(
            t("setup.battery.flow"),
            sensorFields(table.at("power"), "power"),
            field.checkbox(table.at("power"), "invert", t("setup.battery.invert")),
          ),
        ],
      ],
    ];
  },
};
