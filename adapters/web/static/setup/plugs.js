// Choosing a plug: from those that were found, live, or by hand.

import { h } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { disclosure } from "../lib/parts.js";
import { say, t } from "../lib/words.js";
import * as field from "./fields.js";
import { found } from "./search.js";
import { store } from "./store.js";

const PRESSED_SECONDS = 8;
const WALLBOXES = ["ocpp", "evcc", "go-e", "openevse"];
const MAKES = {
  tasmota: "Tasmota",
  shelly: "Shelly",
  "shelly-gen1": "Shelly Gen1",
  zigbee2mqtt: "Zigbee2MQTT",
  esphome: "ESPHome",
  mqtt: "MQTT",
  homeassistant: "Home Assistant",
  "remote-start": "Home Assistant",
  ocpp: "OCPP",
  evcc: "evcc",
  "go-e": "go-e",
  openevse: "OpenEVSE",
};

export const isCharger = (plug) => WALLBOXES.includes(plug.kind) || Boolean(plug.current);
export const knowsCar = (plug) =>
  WALLBOXES.includes(plug.kind) || Boolean(plug.connected ?? plug.connected_topic);

export function plugName(plug) {
  const address = plug.topic ?? plug.entity ?? plug.command_topic ?? plug.id;
  const relay = plug.relay === undefined ? "" : ` #${plug.relay}`;
  return [MAKES[plug.kind] ?? plug.kind, address && address + relay].filter(Boolean).join(" · ");
}

function reading({ offline, on, watts }) {
  if (offline) return h("span.pill.high", t("setup.plugs.offline"));
  if (on === false) return h("span.pill", t("setup.plugs.off"));
  if (watts !== null)
    return h("span.pill", { class: watts >= 5 && "low" }, `${number(watts, 0)} W`);
  return on && h("span.pill", t("setup.plugs.on"));
}

function plugRow(plug, choose) {
  const pressed = plug.switched_ago !== null && plug.switched_ago < PRESSED_SECONDS;
  const isVague = ["", "plug", plug.keys.kind].includes(plug.title.toLowerCase());
  return h(
    "button.line",
    {
      type: "button",
      key: plugName(plug.keys),
      class: pressed && "pressed",
      onclick: () => choose(plug),
    },
    h("span.avatar", icon(plug.appliance ?? "plug")),
    h(
      "span.what",
      h("b", isVague ? plug.label : plug.title),
      h(
        "small",
        pressed
          ? t(plug.on ? "setup.plugs.pressed" : "setup.plugs.pressed_off")
          : isVague
            ? MAKES[plug.keys.kind]
            : plugName(plug.keys),
      ),
    ),
    reading(plug),
    icon("right"),
  );
}

/** The plugs that no device has. `choose` is given one, with its `keys`. */
export function plugList(choose, connectionHref) {
  const { plugs, problems, done } = found();
  // The answer may be a second older than the device that was just added.
  const taken = Object.values(store.settings.tables.devices ?? {}).map(({ plug }) =>
    plugName(plug),
  );
  const free = plugs.filter((plug) => !plug.device && !taken.includes(plugName(plug.keys)));
  const failed = Object.values(problems);
  return [
    failed.map((why) => field.warning(say(why))),
    free.length > 0 &&
      h(
        "div.card.rows",
        free.map((plug) => plugRow(plug, choose)),
      ),
    h(
      "p.searching",
      { role: "status" },
      t(done && free.length === 0 ? "setup.plugs.none" : "setup.plugs.searching"),
    ),
    h(
      "details.more",
      { open: done && plugs.length === 0 },
      h("summary", t("setup.plugs.missing"), icon("down")),
      h(
        "div.fields",
        help(),
        h("a.button", { href: connectionHref }, t("setup.connection.title")),
        field.button(t("setup.plugs.by_hand"), () =>
          choose({ keys: { kind: "tasmota" }, byHand: true }),
        ),
        field.button(t("setup.plugs.wallbox"), () =>
          choose({ keys: { kind: "ocpp" }, appliance: "car", byHand: true }),
        ),
      ),
    ),
  ];
}

function help() {
  const { broker, homeassistant, tables, app } = store.settings;
  const [, host, port] = /\/\/(.+):(\d+)$/.exec(broker ?? "") ?? [];
  const isHere = app || ["127.0.0.1", "localhost", "mosquitto"].includes(host);
  const where = { host: isHere ? location.hostname : host, port };
  return [
    homeassistant && field.note(t("setup.plugs.help_hass")),
    broker &&
      field.note(
        t("setup.plugs.help_mqtt", where),
        tables.mqtt?.username && ` ${t("setup.plugs.help_login", { user: tables.mqtt.username })}`,
      ),
  ];
}

/** What identifies a plug, for one that was not found. */
export function plugFields(device, onchange) {
  const [plug, required] = [device.at("plug"), { required: true }];
  const kind = plug.get("kind");
  const kinds = Object.entries(MAKES).filter(
    ([each]) =>
      each !== "remote-start" &&
      WALLBOXES.includes(each) === WALLBOXES.includes(kind) &&
      (each !== "homeassistant" || store.settings.homeassistant),
  );
  const entry = (key, options) => field.verbatim(plug, key, t(`setup.plug.${key}`), options);
  const fields = {
    mqtt: () => [entry("command_topic", required), entry("state_topic"), entry("power_topic")],
    homeassistant: () => [
      entry("entity", { required: true, placeholder: "switch.…" }),
      entry("power", { placeholder: "sensor.…" }),
    ],
    ocpp: () => entry("id", required),
    evcc: () => entry("topic", { placeholder: "evcc" }),
  };
  return [
    field.dropdown(t("setup.plug.kind"), kind, kinds, (chosen) => onchange({ kind: chosen })),
    fields[kind]?.() ?? entry("topic", required),
  ];
}

export function chargerFields(device) {
  const [plug, ocpp] = [device.at("plug"), device.draft.at("ocpp")];
  const phases = [1, 2, 3].map((count) => [count, String(count)]);
  const port = (ocpp.get("listen") ?? ":8887").split(":").at(-1);
  const address = `ws://${location.hostname}:${port}/${plug.get("id") ?? "…"}`;
  return [
    field.row(
      field.select(plug, "phases", t("setup.plug.phases"), phases, { usual: 3, read: Number }),
      field.number(plug, "max_amps", t("setup.plug.max_amps"), {
        min: 6,
        max: 80,
        usual: device.get("power_kw") ? undefined : 16,
        unit: "A",
      }),
    ),
    plug.get("kind") === "ocpp" && [
      field.note(t("setup.plug.dial"), " ", h("code", address)),
      disclosure(
        t("setup.more"),
        field.secret(ocpp, "password", t("setup.plug.password"), {
          hint: t("setup.plug.password_hint"),
        }),
      ),
    ],
  ];
}
