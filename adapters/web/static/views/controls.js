// The controls that can switch a machine on or off. Each says what will happen, and asks first.

import { act, command, report } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { deviceName, listed } from "../lib/format.js";
import { ask, offer } from "../lib/screen.js";
import { t } from "../lib/words.js";
import { askForRequest } from "./request.js";

const send = (kind, body, done) => async () => report(await command(kind, body), done);
const lines = (...texts) => texts.filter(Boolean).map((text) => h("p", text));
const isUncuttable = ({ kind, jobs: [job] }) => kind === "cycle" && job?.status === "running";

export function showMore(home, device) {
  const isActive = device.state !== "paused" && !device.kept_off;
  const option = (code, choose) => ({ name: t(`${code}.name`), hint: t(`${code}.hint`), choose });
  offer(deviceName(device.name), [
    isActive &&
      !device.thermostat &&
      (device.jobs.length > 0 || device.car_connected === false) &&
      option("page.another", () => askForRequest(home, device)),
    isActive && option("page.pause", () => askToPause(home, device)),
    !device.kept_off && !isUncuttable(device) && option("page.off", () => askToKeepOff(device)),
    {
      name: t("page.card.settings"),
      choose: () => (location.hash = `#settings/device/${encodeURIComponent(device.name)}`),
    },
  ]);
}

/** Whether its plug comes on once this job is gone, so that a loaded machine or a car starts. */
const powerReturns = (device, job) =>
  device.rests_on && device.jobs.length === 1 && device.jobs[0] === job;

export function cancelName(device, job) {
  if (job.status === "running") return t("page.cancel.name_stop");
  return t(powerReturns(device, job) ? "page.cancel.name_on" : "page.cancel.name");
}

export function askToCancel(device, job) {
  const values = { device: device.name };
  const submit = send("cancel", { id: job.id }, t("page.done.cancel", values));
  const title = t("page.cancel.title", values);
  if (!powerReturns(device, job)) {
    const body = lines(t(job.status === "running" ? "page.cancel.stops" : "page.cancel.drops"));
    return ask({ title, body, action: t("page.cancel.action"), danger: true, submit });
  }
  ask({
    title,
    body: lines(t(`page.cancel.power_returns.${device.kind}`)),
    action: t("page.cancel.action_on"),
    submit,
    other: { action: t("page.cancel.action_off"), submit: keepOff(device) },
  });
}

/** For one device, or with none for the whole home. */
export function askToPause(home, device) {
  const devices = (device ? [device] : home.devices).filter((each) => !each.kept_off);
  const names = (test) => devices.filter(test).map(({ name }) => deviceName(name));
  const naming = (code, found) =>
    found.length > 0 && t(code, { names: listed(found), count: found.length });
  const waits = ({ jobs, thermostat }) => !thermostat && jobs.some((j) => j.status !== "running");
  const starting = naming("page.pause.starts", names(waits));
  ask({
    title: device ? t("page.pause.title", { device: device.name }) : t("page.pause.title_home"),
    body: [
      starting && h("p.banner", starting),
      lines(
        t("page.pause.means"),
        naming(
          "page.pause.stays_off",
          names((each) => each.has_routines && !each.rests_on),
        ),
        naming(
          "page.pause.keeps_warm",
          names((each) => each.thermostat),
        ),
      ),
    ],
    action: t(starting ? "page.pause.action_starts" : "page.pause.action"),
    submit: send("pause", { device: device?.name, paused: true }, t("page.done.pause")),
  });
}

export const resume = (device) =>
  act("pause", { device: device?.name, paused: false }, t("page.done.resume"));

const keepOff = ({ name }) =>
  send("keep-off", { device: name }, t("page.done.off", { device: name }));

const askToKeepOff = (device) =>
  ask({
    title: t("page.off.title", { device: device.name }),
    body: lines(
      t("page.off.means"),
      device.jobs.length > 0 && t("page.off.cancels", { count: device.jobs.length }),
      device.thermostat === "heat" && t("page.off.frost"),
    ),
    action: t("page.off.action"),
    danger: true,
    submit: keepOff(device),
  });

export function switchBackOn({ name: device, rests_on: restsOn }) {
  const [body, done] = [{ device, off: false }, t("page.done.on", { device })];
  if (!restsOn) return act("keep-off", body, done);
  ask({
    title: t("page.off.end_title", { device }),
    body: lines(t("page.off.end_starts")),
    action: t("page.off.end"),
    submit: send("keep-off", body, done),
  });
}

export const askToTest = ({ name: device }) =>
  ask({
    title: t("page.test.title", { device }),
    body: lines(t("page.test.means")),
    action: t("page.test.action"),
    submit: send("resume-test", { device }, t("command.start_programme")),
  });
