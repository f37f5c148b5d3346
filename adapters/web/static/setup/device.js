// One device: its plug, what is behind that, and when it is wanted.

import { h } from "../lib/dom.js";
import { title } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { disclosure } from "../lib/parts.js";
import { ask, redraw } from "../lib/screen.js";
import { has, say, t } from "../lib/words.js";
import * as field from "./fields.js";
import { chargerFields, isCharger, knowsCar, plugFields, plugList, plugName } from "./plugs.js";
import { store } from "./store.js";
import { carFields, routineFields, thermostatFields } from "./times.js";

const OF_AN_APPLIANCE = [
  "kind",
  "duration",
  "energy_kwh",
  "power_kw",
  "routines",
  "ready_by",
  "minimum_kwh",
  "shortfall_price",
  "temperature",
  "quiet",
];

const appliances = () => store.settings.catalogue.appliances;
const applianceName = (name) =>
  has(`setup.appliance.${name}`) ? t(`setup.appliance.${name}`) : title(name);
export const nameOf = (id, keys) => keys.name ?? title(id);

function setAppliance(device, appliance) {
  const [plug, { ui }] = [device.get("plug"), device.draft];
  for (const key of OF_AN_APPLIANCE) device.set(key, undefined);
  if (appliance === device.stored("appliance")) {
    device.assign({ appliance });
    return OF_AN_APPLIANCE.forEach((key) => device.assign({ [key]: device.stored(key) }));
  }
  device.assign(appliances()[appliance].keys);
  if (isCharger(plug)) device.set("power_kw", undefined);
  if (knowsCar(plug)) device.set("ready_by", undefined);
  if (!device.stored() && device.get("name") === ui.suggested) {
    const taken = Object.entries(device.draft.old.devices ?? {}).map(([id, keys]) =>
      nameOf(id, keys),
    );
    device.set("name", (ui.suggested = firstFree(applianceName(appliance), " ", taken)));
  }
}

function firstFree(stem, gap, taken) {
  let name = stem;
  for (let n = 2; taken.includes(name); n++) name = `${stem}${gap}${n}`;
  return name;
}

/** A new device's id follows its appliance, so its keys move when that is chosen. */
function chooseAppliance(draft, appliance) {
  const { ui, old } = draft;
  const devices = draft.at("devices");
  if (!devices.stored(ui.id)) {
    const keys = devices.get(ui.id);
    devices.set(ui.id, undefined);
    ui.id = firstFree(appliance, "-", Object.keys({ ...old.devices, ...old.clusters }));
    devices.set(ui.id, { name: undefined, appliance, ...keys });
  }
  setAppliance(devices.at(ui.id), appliance);
}

function choosePlug(draft, { keys, appliance, byHand, caveats }) {
  const device = draft.at("devices", draft.ui.id);
  Object.assign(draft.ui, { choosing: false, byHand, caveats });
  device.set("plug", structuredClone(keys));
  // Only a box that is added here makes ems listen for it beyond this machine.
  const listen = keys.kind === "ocpp" ? "0.0.0.0:8887" : undefined;
  if (!draft.old.ocpp?.listen) draft.at("ocpp").set("listen", listen);
  if (isCharger(keys)) appliance = "car";
  if (appliance && !device.get("appliance")) chooseAppliance(draft, appliance);
  else if (isCharger(keys)) device.set("power_kw", undefined);
  scrollTo(0, 0);
}

function tiles(draft, device) {
  const plug = device.get("plug");
  const suits = ([name, { preset }]) =>
    isCharger(plug) ? name === "car" : plug.kind !== "remote-start" || preset.kind === "cycle";
  const tile = ([name]) => {
    const chosen = device.get("appliance") === name;
    const onclick = () => chosen || chooseAppliance(draft, name);
    return h(
      "button",
      { type: "button", "aria-pressed": chosen, onclick },
      icon(name),
      applianceName(name),
    );
  };
  return h("div.tiles", Object.entries(appliances()).filter(suits).map(tile));
}

function plugGroup(draft, device) {
  const [plug, { ui }] = [device.get("plug"), draft];
  function change() {
    ui.choosing = true;
    redraw();
  }
  return field.group(
    t(isCharger(plug) ? "setup.device.wallbox" : "setup.device.plug"),
    ui.byHand
      ? plugFields(device, (keys) => choosePlug(draft, { keys, byHand: true }))
      : h("div.heading", h("span", plugName(plug)), field.button(t("setup.device.change"), change)),
    ui.caveats?.map((why) => field.note(say(why))),
    isCharger(plug)
      ? chargerFields(device)
      : !device.stored() && plug.kind !== "remote-start" && field.note(t("setup.caution.rating")),
  );
}

const power = (device, preset) =>
  !isCharger(device.get("plug")) &&
  field.number(device, "power_kw", t("setup.device.power"), {
    min: 0.01,
    max: 100,
    usual: preset.power_kw,
    unit: "kW",
    hint: t("setup.device.power_hint"),
  });

function quietFields(device, preset) {
  const quiet = device.get("quiet") ?? preset.quiet;
  const isSet = Boolean(quiet) && quiet !== "none";
  const set = (on) => device.set("quiet", on ? field.NIGHT : preset.quiet ? "none" : undefined);
  return [
    field.toggle(t("setup.device.quiet"), isSet, set),
    isSet && field.span(device, "quiet", quiet),
  ];
}

function useFields(device) {
  const appliance = device.get("appliance") ?? (isCharger(device.get("plug")) ? "car" : null);
  const preset = appliances()[appliance]?.preset ?? {};
  const duration = (label) => field.hours(device, "duration", label, { usual: preset.duration });
  const more = (...fields) =>
    disclosure(t("setup.more"), h("div.fields", fields, quietFields(device, preset)));
  const caution =
    has(`setup.caution.${appliance}`) &&
    !isCharger(device.get("plug")) &&
    field.warning(t(`setup.caution.${appliance}`));
  if ((device.get("kind") ?? preset.kind) === "cycle") {
    const window = field.hours(device, "window", t("setup.device.window"), {
      usual: preset.window ?? "12h",
    });
    return [
      field.group(
        t("setup.device.programme"),
        field.note(t("setup.device.cycle_lead")),
        more(field.row(duration(t("setup.device.duration")), window)),
      ),
      caution,
    ];
  }
  if (
    appliance === "car" ||
    device.get("ready_by") ||
    (!appliance && knowsCar(device.get("plug")))
  ) {
    const energy = field.number(device, "energy_kwh", t("setup.car.energy"), {
      min: 0.1,
      usual: preset.energy_kwh,
      unit: "kWh",
    });
    return [
      field.group(t("setup.car.title"), carFields(device), power(device, preset), more(energy)),
      caution,
    ];
  }
  const isHeater = appliance === "water-heater";
  return [
    field.group(
      t(isHeater ? "setup.routine.water" : "setup.routine.title"),
      appliance === "sg-ready" && field.note(t("setup.routine.boost")),
      routineFields(device, preset),
      device.stored("temperature") && thermostatFields(device),
      power(device, preset),
      !device.get("temperature") && duration(t("setup.routine.duration")),
      more(isHeater && !device.stored("temperature") && thermostatFields(device)),
    ),
    caution,
  ];
}

/** With it go its place in a cluster, and in the battery's list. */
function forget(draft, id) {
  draft.now = structuredClone(draft.old);
  draft.at("devices").set(id, undefined);
  for (const [name, { devices }] of Object.entries(draft.old.clusters ?? {})) {
    const rest = devices.filter((other) => other !== id);
    if (rest.length < 2) draft.at("clusters").set(name, undefined);
    else draft.at("clusters", name).set("devices", rest);
  }
  const unfed = draft.old.battery?.never_feeds;
  if (unfed)
    draft.at("battery").set(
      "never_feeds",
      unfed.filter((other) => other !== id),
    );
}

/** With no `id` it adds a device, on the plug `first` if one has been chosen. */
export const deviceEditor = (id, { connectionHref, first }) => ({
  prepare(draft) {
    const exists = draft.old.devices?.[id];
    Object.assign(draft.ui, { id: exists ? id : "", choosing: !exists });
    if (first) choosePlug(draft, first);
  },
  title({ old, ui }) {
    if (ui.choosing) return t("setup.plugs.which");
    return old.devices?.[id] ? nameOf(id, old.devices[id]) : t("setup.device.new");
  },
  lead: ({ ui }) => ui.choosing && t("setup.plugs.lead"),
  incomplete: ({ ui }) => ui.choosing || ui.id === "",
  fields(draft) {
    if (draft.ui.choosing) return plugList((plug) => choosePlug(draft, plug), connectionHref);
    const device = draft.at("devices", draft.ui.id);
    const isKnown = draft.ui.id !== "";
    const name = {
      maxlength: 64,
      placeholder: title(draft.ui.id),
      hint: device.stored() && t("setup.device.name_hint"),
    };
    const what = field.group(
      t("setup.device.behind"),
      tiles(draft, device),
      isKnown && field.text(device, "name", t("setup.device.name"), name),
    );
    const [use, plug] = [isKnown && useFields(device), plugGroup(draft, device)];
    if (device.stored()) return [use, what, plug]; // its times are what is changed most
    return draft.ui.byHand ? [what, plug, use] : [what, use, plug];
  },
  remove(draft, commit) {
    const keys = draft.old.devices?.[id];
    if (!keys || draft.ui.choosing) return null;
    const question = {
      title: t("setup.device.remove_title", { name: nameOf(id, keys) }),
      body: h("p", t("setup.device.remove_text")),
      action: t("setup.device.remove"),
      danger: true,
      async submit() {
        const before = draft.now;
        forget(draft, id);
        const saving = commit(); // it reads the draft at once
        draft.now = before;
        await saving;
      },
    };
    return field.button(t("setup.device.remove"), () => ask(question), "removes");
  },
});
