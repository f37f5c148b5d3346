// The resume test, step by step: does this machine carry on after its power was cut?

import { act } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { deviceName } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { redraw } from "../lib/screen.js";
import { t } from "../lib/words.js";
import * as field from "./fields.js";
import { store } from "./store.js";

const STEPS = ["start", "cut", "back"];
const begun = new Set(); // the devices whose test this page has seen under way
let cut = "1m";

export const testable = (home) =>
  home.devices.filter(({ name }) => store.settings.devices[name]?.testable);

/** How many steps are behind it. */
function progress({ holding, jobs: [job] }) {
  if (holding !== "testing") return null;
  return job ? (job.status === "running" ? 2 : 1) : 0;
}

function verdict({ name, holding }) {
  if (holding === "on")
    return h("p.banner.passed", icon("check"), h("span", t("setup.resume.passed")));
  if (holding === "failed") return field.warning(t("setup.resume.failed"));
  return begun.has(name) && holding !== "testing" && field.warning(t("setup.resume.nothing"));
}

function chooseCut(length) {
  cut = length;
  redraw();
}

export function resumeCard(device) {
  const done = progress(device);
  if (done !== null) begun.add(device.name);
  const step = (name, n) =>
    h(
      "li",
      { class: done !== null && n < done && "done", "aria-current": n === done && "step" },
      h("span.mark", done !== null && n < done ? icon("check") : n + 1),
      h("span", t(`setup.resume.${name}`)),
    );
  const isTested = ["on", "failed"].includes(device.holding);
  const lengths = ["1m", "8h"].map((length) => [length, t(`setup.resume.for_${length}`)]);
  const begin = () =>
    act("resume-test", { device: device.name, duration: cut }, t("setup.resume.armed"));
  return h(
    "section.card.fields",
    { key: device.name },
    h(
      "div.heading.start",
      h("span.avatar", icon(device.appliance)),
      h("h3", deviceName(device.name)),
    ),
    h(
      "div.fields",
      { role: "status" },
      verdict(device),
      device.holding !== "on" && h("ol.steps", STEPS.map(step)),
    ),
    done === null && [
      isTested &&
        field.dropdown(t("setup.resume.length"), cut, lengths, chooseCut, {
          hint: t("setup.resume.length_hint"),
        }),
      field.button(
        t(isTested ? "setup.resume.again" : "setup.resume.begin"),
        begin,
        !isTested && "soft",
      ),
    ],
  );
}
