// The first run: the forms of the Settings tab, one after the other, and a first job at the end.

import { h } from "../lib/dom.js";
import { capital, deviceName, when } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { logo } from "../lib/parts.js";
import { say, t } from "../lib/words.js";
import { askForRequest } from "../views/request.js";
import { connection } from "./connection.js";
import { deviceEditor } from "./device.js";
import { attempt, editorView, heading, problem, withSettings } from "./editor.js";
import { offers } from "./energy.js";
import * as field from "./fields.js";
import { place } from "./place.js";
import { plugList } from "./plugs.js";
import { prices } from "./prices.js";
import { resumeCard, testable } from "./resume.js";
import { deviceLines, route } from "./settings.js";
import { save } from "./store.js";

const STEPS = ["place", "prices", "plugs", "test", "done"];
const at = (step) => `#setup/${step}`;

let chosenPlug = null;
const declined = new Set(); // of the meter and the solar panels that were found

export function wizardView(home) {
  const [step = "place", id] = route();
  const number = STEPS.includes(step) ? STEPS.indexOf(step) : STEPS.indexOf("plugs");
  return frame(number, body(home, step, id));
}

export const frame = (number, content) => [
  h(
    "header.top.wizard",
    h("div.brand", logo(30), "ems"),
    number !== null && [
      h(
        "ol.progress",
        { "aria-label": t("setup.wizard.step", { number: number + 1, all: STEPS.length }) },
        STEPS.map((_, n) => h("li", { class: n <= number && "reached" })),
      ),
      h("a", { href: "#now" }, t("setup.wizard.leave")),
    ],
  ),
  h("main.wizard", { tabindex: -1 }, h("h1.unseen", t("setup.wizard.title")), content),
];

function body(home, step, id) {
  const [action, toPlugs] = [t("setup.next"), { back: at("plugs") }];
  const connectionHref = at("connection");
  const plain = (view) => h("div.setup", { key: step }, withSettings(view));
  switch (step) {
    case "prices":
      return editorView(prices, { back: at("place"), next: at("plugs"), action });
    case "plugs":
      return plain((settings) => plugsStep(home, settings));
    case "connection":
      return editorView(connection, toPlugs);
    case "add":
      return editorView(deviceEditor(null, { connectionHref, first: chosenPlug }), {
        ...toPlugs,
        action: t("setup.wizard.add"),
      });
    case "device":
      return editorView(deviceEditor(id, { connectionHref }), toPlugs);
    case "test":
      return plain(() => testStep(home));
    case "done":
      return plain((settings) => lastStep(home, settings));
    default:
      return editorView(welcome, { next: at("prices"), action });
  }
}

export const welcome = {
  ...place,
  title: () => t("setup.wizard.welcome"),
  lead: () => t("setup.wizard.lead"),
};

const onward = (label, onclick, style = "primary") =>
  h("div.submit", problem(), field.button(label, onclick, style));

function plugsStep(home, { tables, version }) {
  const sensors = ["meter", "solar"].filter((name) => offers()[name] && !tables[name]);
  const isEmpty = Object.keys(tables.devices ?? {}).length === 0;
  function choose(plug) {
    chosenPlug = plug;
    location.hash = at("add");
  }
  const offer = (name) =>
    field.toggle(
      t(`setup.${name}.use`),
      !declined.has(name),
      (on) => (on ? declined.delete(name) : declined.add(name)),
      offers()[name].entity,
    );
  async function goOn() {
    const wanted = sensors.filter((name) => !declined.has(name));
    if (wanted.length)
      await save(Object.fromEntries(wanted.map((name) => [name, offers()[name]])), version);
    location.hash = at(testable(home).length ? "test" : "done");
  }
  return [
    heading(t("setup.wizard.plugs"), at("prices"), t("setup.plugs.lead")),
    !isEmpty &&
      h(
        "section",
        h("h3.label", t("setup.wizard.added")),
        h("div.card.rows.added", deviceLines("#setup", tables)),
      ),
    !isEmpty && h("h3.label.intro", t("setup.wizard.others")),
    plugList(choose, at("connection")),
    sensors.length > 0 &&
      field.group(
        t("setup.wizard.also"),
        sensors.map(offer),
        offers().notes.map((why) => field.note(say(why))),
      ),
    onward(
      t(isEmpty ? "setup.wizard.no_plugs" : "setup.next"),
      () => attempt(goOn),
      isEmpty ? "" : "primary",
    ),
  ];
}

function testStep(home) {
  const machines = testable(home);
  const isWaiting = machines.every(({ holding }) => holding === "untested");
  return [
    heading(t("setup.resume.title"), at("plugs"), t("setup.resume.lead")),
    machines.map(resumeCard),
    onward(
      t(isWaiting ? "setup.wizard.later" : "setup.next"),
      () => (location.hash = at("done")),
      isWaiting ? "" : "primary",
    ),
  ];
}

function firstJob(home, device) {
  const [job] = device.jobs;
  const start = device.state === "waiting" && device.planned_start;
  const plan = start ? t("setup.wizard.planned", { when: when(start) }) : say(device.why);
  return h(
    "div.line",
    { key: device.name },
    h("span.avatar", { class: job && "planned" }, icon(job ? "check" : device.appliance)),
    h(
      "span.what",
      h("b", deviceName(device.name)),
      h("small", job ? capital(plan) : t("setup.wizard.no_job")),
    ),
    !job && field.button(t("setup.wizard.plan"), () => askForRequest(home, device), "soft"),
  );
}

const lastStep = (home, { tables }) => [
  heading(
    t("setup.wizard.ready"),
    at("plugs"),
    t(home.devices.length ? "setup.wizard.ready_lead" : "setup.wizard.ready_empty"),
  ),
  home.devices.length > 0 &&
    h(
      "div.card.rows",
      home.devices.map((device) => firstJob(home, device)),
    ),
  Object.values(tables.devices ?? {}).some(({ plug }) => plug.kind === "homeassistant") &&
    field.warning(t("setup.wizard.blueprint")),
  h("p.quiet.intro", t("setup.wizard.rest")),
  onward(t("setup.wizard.finish"), () => (location.hash = "#now")),
];
