// The Settings tab: what is set, each part with the way to its form.

import { h } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { toast } from "../lib/screen.js";
import { rich, speech, t } from "../lib/words.js";
import { connection } from "./connection.js";
import { deviceEditor, nameOf } from "./device.js";
import { command, editorView, heading, withSettings } from "./editor.js";
import { battery, meter, solar } from "./energy.js";
import { warning } from "./fields.js";
import { notify } from "./notify.js";
import { password } from "./password.js";
import { place, zoneName } from "./place.js";
import { plugName } from "./plugs.js";
import { prices, sourceName } from "./prices.js";
import { resumeCard, testable } from "./resume.js";

const HOME = "#settings";
const EDITORS = { place, prices, meter, solar, battery, notify, connection, password };

/** The parts of the address after its first, such as ["device", "car"]. */
export function route() {
  try {
    return location.hash.split("/").slice(1).map(decodeURIComponent);
  } catch {
    return [];
  }
}

export function settingsView(home) {
  const [part, id] = route();
  const options = { back: HOME, done: () => toast(t("setup.saved")) };
  if (part === "device" || part === "add") {
    return editorView(deviceEditor(id, { connectionHref: `${HOME}/connection` }), options);
  }
  if (Object.hasOwn(EDITORS, part)) return editorView(EDITORS[part], options);
  return h(
    "div.setup",
    withSettings((settings) => (part === "test" ? tests(home) : overview(home, settings))),
  );
}

const tests = (home) => [
  heading(t("setup.resume.title"), HOME, t("setup.resume.lead")),
  testable(home).map(resumeCard),
];

export const line = (href, symbol, name, summary) =>
  h(
    "a.line",
    { href, key: href },
    h("span.avatar", icon(symbol)),
    h("span.what", h("b", name), summary && h("small", summary)),
    icon("right"),
  );

export const deviceLines = (stem, { devices = {} }) =>
  Object.entries(devices).map(([id, keys]) =>
    line(
      `${stem}/device/${encodeURIComponent(id)}`,
      keys.appliance,
      nameOf(id, keys),
      plugName(keys.plug),
    ),
  );

function overview(home, settings) {
  const { tables } = settings;
  const section = (name, ...lines) => h("section", h("h2.label", name), h("div.card.rows", lines));
  const part = (name, symbol, ...summary) =>
    line(
      `${HOME}/${name}`,
      symbol,
      EDITORS[name].title(),
      summary.filter(Boolean).join(" · ") || t("setup.not_set"),
    );
  const sensor = (table) => table?.entity ?? table?.topic;
  const [limit, machines] = [tables.home?.max_power_kw, testable(home)];
  const passed = machines.filter(({ holding }) => holding === "on").length;
  return [
    heading(t("setup.settings")),
    !settings.writable && warning(t("setup.refused.read_only", { path: settings.path })),
    section(
      t("setup.section.devices"),
      deviceLines(HOME, tables),
      machines.length > 0 &&
        line(
          `${HOME}/test`,
          "check",
          t("setup.resume.title"),
          t("setup.resume.tally", { passed, all: machines.length }),
        ),
      line(`${HOME}/add`, "plus", t("setup.device.add")),
    ),
    section(
      t("setup.section.energy"),
      part("prices", "savings", sourceName(tables.prices?.source ?? "none"), tables.prices?.area),
      part("meter", "meter", sensor(tables.meter), limit && `${number(limit)} kW`),
      part(
        "solar",
        "sun",
        sensor(tables.solar),
        tables.solar_forecast && t("setup.solar.forecast"),
      ),
      part("battery", "battery", tables.battery && `${number(tables.battery.capacity_kwh)} kWh`),
    ),
    section(
      t("setup.section.home"),
      part("notify", "bell", tables.notify && (tables.notify.kind ?? "ntfy")),
      part(
        "place",
        "globe",
        speech.languages[tables.home?.language ?? "en"],
        zoneName(settings.timezone ?? ""),
        settings.currency,
      ),
      part("connection", "link", settings.broker, settings.homeassistant && "Home Assistant"),
      !settings.app && part("password", "lock", settings.has_password && "••••••••"),
    ),
    h("p.quiet.intro", rich("setup.file", { path: command(settings.path) })),
  ];
}
