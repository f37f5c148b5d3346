// How plugs are reached: an MQTT broker, Home Assistant, or both.

import { t } from "../lib/words.js";
import * as field from "./fields.js";
import { store } from "./store.js";

const withScheme = (url) => (url.includes("://") ? url : `mqtt://${url}`);

const broker = (mqtt) => [
  field.verbatim(mqtt, "url", t("setup.field.address"), {
    required: !mqtt.stored(),
    inputmode: "url",
    placeholder: store.settings.broker ?? "mqtt://192.168.1.10:1883",
    read: withScheme,
  }),
  field.row(
    field.verbatim(mqtt, "username", t("setup.connection.user")),
    field.secret(mqtt, "password", t("setup.field.password")),
  ),
];

function homeAssistant(draft) {
  const table = draft.at("homeassistant");
  const isUsed = (draft.ui.hass ??= Boolean(table.get("url")));
  function use(on) {
    draft.ui.hass = on;
    table.assign({
      url: on ? table.stored("url") : undefined,
      token: on ? table.stored("token") : undefined,
    });
  }
  return [
    field.toggle("Home Assistant", isUsed, use, t("setup.connection.hass_hint")),
    isUsed && [
      field.verbatim(table, "url", t("setup.field.address"), {
        required: true,
        inputmode: "url",
        placeholder: "http://homeassistant.local:8123",
      }),
      field.secret(table, "token", t("setup.field.token"), {
        required: true,
        hint: t("setup.connection.token_hint"),
      }),
    ],
  ];
}

export const connection = {
  title: () => t("setup.connection.title"),
  lead: () => t(store.settings.app ? "setup.connection.app" : "setup.connection.lead"),
  fields: (draft) => [
    field.group(
      null,
      field.optional(
        draft.at(),
        "mqtt",
        t("setup.connection.broker"),
        { hint: t("setup.connection.broker_hint") },
        broker,
      ),
    ),
    !store.settings.app && field.group("", homeAssistant(draft)),
  ],
};
