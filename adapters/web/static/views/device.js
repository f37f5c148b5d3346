// A card for a device or a cluster: what it is doing, why, and what can be asked of it.

import { act } from "../lib/api.js";
import { h } from "../lib/dom.js";
import {
  capital,
  deviceName,
  kwh,
  money,
  number,
  percent,
  power,
  title,
  when,
} from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { avatar, fact, warningBanner } from "../lib/parts.js";
import { t } from "../lib/words.js";
import { askToCancel, askToTest, cancelName, resume, showMore, switchBackOn } from "./controls.js";
import { askForChange, askForRequest, goesByHabit, isChangeable, stagesOf } from "./request.js";
import { explanationOf, savingOf, statusOf } from "./status.js";
import { weeklyTimes } from "./week.js";

export function deviceCard(home, device) {
  const [job, ...queued] = device.jobs;
  const label = deviceName(device.name);
  const { look, headline } = statusOf(home, device);
  const { warnings, reason } = explanationOf(home, device);
  const isFree = !job && device.state !== "paused" && !device.kept_off && warnings.length === 0;
  return h(
    "article.card.device",
    {
      key: `device ${device.name}`,
      class: `${look} ${job ? "busy" : ""}`,
      tabindex: -1,
      "aria-label": label,
    },
    h(
      "header",
      avatar(home, device.name),
      h("div", h("h3", label), h("p.state", headline)),
      h(
        "button.round",
        {
          onclick: () => showMore(home, device),
          "aria-label": `${t("page.card.more")}: ${label}`,
          title: t("page.card.more"),
        },
        icon("more"),
      ),
    ),
    warnings.map(warningBanner),
    h("p.reason", reason),
    job && terms(home, device, job),
    figures(device, job),
    device.ready_by && weeklyTimes(device),
    (isFree || (!job && device.holding === "failed")) && hint(device),
    queued.length > 0 &&
      h(
        "ul.queued",
        queued.map((next) => queuedRow(home, device, next)),
      ),
    h("div.actions", buttons(home, device, job)),
  );
}

export function clusterCard(home, name, stages) {
  const busy = home.devices.some((device) => stages.includes(device.name) && device.jobs.length);
  const order = stages
    .map(deviceName)
    .reduce((first, next) => t("page.card.then", { first, next }));
  return h(
    "article.card.device",
    { key: `cluster ${name}`, tabindex: -1, "aria-label": title(name) },
    h(
      "header",
      h("span.avatar", icon("cluster")),
      h(
        "div",
        h("h3", title(name)),
        h("p.state", t(busy ? "page.state.in_use" : "page.state.idle")),
      ),
    ),
    h("p.reason", t("page.card.as_one", { order })),
    h("div.actions", requestButtons(home, { name })),
  );
}

/** The job's time and amount. A tap changes them. */
function terms(home, device, job) {
  if (device.thermostat || !isChangeable(device, job)) return null;
  const term = (field, name, value, extra) =>
    h(
      "button.term",
      {
        key: field,
        onclick: () => askForChange(home, device, job, field),
      },
      h("span", h("small", name), value),
      h("span.unseen", t("page.card.change", { device: device.name })),
      icon("edit"),
      extra,
    );
  const [delivered, wanted] = [job.delivered_kwh ?? 0, job.wanted_kwh];
  const amount = job.until_full ? "page.card.until_full" : "page.card.so_much_of";
  return h(
    "div.terms",
    term(
      "time",
      t("page.card.done_by"),
      goesByHabit(device, job) ? t("page.card.by_habit") : capital(when(job.due)),
    ),
    device.kind === "flexible" &&
      stagesOf(home, job).length === 1 &&
      term(
        "energy",
        t(device.meters ? "page.card.delivered" : "page.card.delivered_about"),
        t(amount, { delivered: number(delivered), wanted: number(wanted) }),
        !job.until_full &&
          h("span.share", { style: { "--share": Math.min(delivered / wanted, 1) } }),
      ),
  );
}

function figures(device, job) {
  const { watts, temperature, car_connected: connected, car_percent: level } = device;
  const saving = job && savingOf(device.why);
  const hasStarted = device.kind === "cycle" && job?.status === "running";
  const all = [
    connected !== null &&
      device.reachable &&
      fact(t("page.card.cable"), t(connected ? "page.card.plugged_in" : "page.card.unplugged")),
    level !== null && connected !== false && fact(t("page.card.level"), percent(level / 100)),
    watts !== null &&
      device.reachable &&
      (watts > 0 || job?.status === "running") &&
      fact(t("page.card.power"), power(watts)),
    hasStarted && device.meters && fact(t("page.card.used"), kwh(job.delivered_kwh ?? 0)),
    temperature !== null && fact(t("page.card.temperature"), `${number(temperature)}°`),
    job?.expected_cost != null &&
      !job.started_at &&
      fact(t("page.card.cost"), money(job.expected_cost)),
    saving &&
      fact(t(saving.about ? "page.card.saves_about" : "page.card.saves"), money(saving.sum)),
    job?.priority === 2 && fact(t("page.card.priority"), t("page.card.priority_high")),
  ].filter(Boolean);
  return all.length > 0 && h("dl.facts", all);
}

/** One line on how to use a machine that has nothing to do. */
function hint(device) {
  const holding = device.meters ? device.holding : "off";
  const test = h("button.plain", { onclick: () => askToTest(device) }, t("page.test.offer"));
  if (holding === "on") return h("p.holding", t("page.card.holds"));
  if (holding === "failed") return h("p.holding", test);
  if (holding === "testing" || !device.request_cuts) return null;
  return h("p.holding", t("page.card.start_first"), " ", holding === "untested" && test);
}

/** A button whose spoken name says which device it is for. */
const button = (kind, text, label, onclick) =>
  h(`button${kind}`, { key: text, onclick, "aria-label": `${text}: ${label}` }, text);

function buttons(home, device, job) {
  const label = deviceName(device.name);
  if (device.kept_off) {
    return button(".soft", t("page.off.end"), label, () => switchBackOn(device));
  }
  if (device.state === "paused" && !home.paused) {
    return button(".soft", t("page.pause.end"), label, () => resume(device));
  }
  if (job) return jobButtons(home, device, job);
  return !home.paused && requestButtons(home, device);
}

function jobButtons(home, device, job) {
  const label = deviceName(device.name);
  const isPowered = job.status === "running";
  const runsThrough = isPowered && device.plan.length < 2;
  const send = (kind, done) => () => act(kind, { id: job.id }, t(done, { device: device.name }));
  return [
    awaitsMove(home, job) &&
      button(".primary.wide", t("page.card.moved"), label, send("confirm", "page.done.moved")),
    !runsThrough &&
      !device.thermostat &&
      button(
        ".soft",
        t(isPowered ? "page.card.run_through" : "page.card.run_now"),
        label,
        send("run", "page.done.run"),
      ),
    isChangeable(device, job) &&
      job.origin !== "temperature" &&
      button("", cancelName(device, job), label, () => askToCancel(device, job)),
  ];
}

/** Nothing can be moved while the stage before is still to finish. */
const awaitsMove = (home, job) => job.needs_confirm && stagesOf(home, job)[0].device === job.device;

function requestButtons(home, device) {
  const label = deviceName(device.name);
  const choose = () => askForRequest(home, device);
  const request = () =>
    act("request", { device: device.name }, t("page.done.request", { device: device.name }));
  if (device.thermostat) return button("", t(`page.card.${device.thermostat}_now`), label, request);
  if (device.car_connected === false) return null; // plugging it in is all that it takes
  return [
    button(".primary", t("page.card.request"), label, device.needs_energy ? choose : request),
    button("", t("page.card.finish_by"), label, choose),
  ];
}

function queuedRow(home, device, job) {
  const text = t("page.card.next_job", { due: job.due });
  const label = `${deviceName(device.name)}, ${text}`;
  return h(
    "li",
    { key: job.id },
    h("span", text),
    button(".plain", t("page.card.change_it"), label, () => askForChange(home, device, job)),
    button(".plain", t("page.cancel.name"), label, () => askToCancel(device, job)),
  );
}
