// When a car is to be charged, and when a heater or a pump is wanted.

import { weekdayAt } from "../lib/format.js";
import { redraw } from "../lib/screen.js";
import { t } from "../lib/words.js";
import { isTable } from "./draft.js";
import * as field from "./fields.js";
import { knowsCar } from "./plugs.js";
import { sensorFields } from "./sensor.js";

const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const GROUPS = { daily: DAYS, weekdays: DAYS.slice(0, 5), weekends: DAYS.slice(5) };
const LEARNED = "learned";
const MORNING = "07:00";

/** `ready_by` as a time for each day from Monday, and "" where it is learned. */
function week(readyBy) {
  const given = Object.entries(isTable(readyBy) ? readyBy : { daily: readyBy })
    .map(([name, at]) => [GROUPS[name.toLowerCase()] ?? [name.toLowerCase().slice(0, 3)], at])
    .sort(([one], [other]) => one.length - other.length);
  return DAYS.map((day) => field.clockTime(given.find(([days]) => days.includes(day))?.[1]));
}

const allAlike = (times) => new Set(times).size === 1;
const hasTwoParts = (times) => allAlike(times.slice(0, 5)) && allAlike(times.slice(5));

function shortest(times) {
  const said = times.map((at) => at || LEARNED);
  if (allAlike(said)) return said[0];
  if (hasTwoParts(said)) return { weekdays: said[0], weekends: said[5] };
  return Object.fromEntries(DAYS.map((day, n) => [day, said[n]]));
}

export function carFields(device) {
  const [{ ui }, canLearn] = [device.draft, knowsCar(device.get("plug"))];
  const readyBy = () => device.get("ready_by") ?? (canLearn ? LEARNED : MORNING);
  const times = week(readyBy());
  ui.learns ??= canLearn && readyBy() === LEARNED;
  ui.eachDay ??= !hasTwoParts(times);
  // It reads the week again, as another field may have changed it since this one was drawn.
  const setDays = (days) => (at) =>
    device.set(
      "ready_by",
      shortest(week(readyBy()).map((old, n) => (days.includes(DAYS[n]) ? at : old))),
    );
  const time = (label, days) =>
    field.timeInput(label, times[DAYS.indexOf(days[0])], setDays(days), { required: !canLearn });
  function showEachDay() {
    ui.eachDay = true;
    redraw();
  }
  function setLearns(on) {
    ui.learns = on;
    device.set("ready_by", on ? LEARNED : MORNING);
  }
  return [
    canLearn && field.toggle(t("setup.car.learn"), ui.learns, setLearns, t("setup.car.learn_hint")),
    !(canLearn && ui.learns) && [
      field.note(t(canLearn ? "setup.car.lead_learning" : "setup.car.lead")),
      field.row(
        ui.eachDay
          ? DAYS.map((day, n) => time(weekdayAt(n), [day]))
          : ["weekdays", "weekends"].map((name) => time(t(`setup.days.${name}`), GROUPS[name])),
      ),
      !ui.eachDay && field.button(t("setup.car.each_day"), showEachDay, "plain"),
    ],
    field.number(device, "minimum_kwh", t("setup.car.minimum"), {
      usual: 0,
      unit: "kWh",
      hint: t("setup.car.minimum_hint"),
    }),
  ];
}

export function routineFields(device, preset) {
  if (device.get("temperature")) return null;
  if (!device.get("routines") && preset.routines && !device.get("self_start")) {
    device.get().routines = structuredClone(preset.routines);
  }
  const adding = { add: t("setup.routine.add"), begin: { by: MORNING } };
  return field.list(device, "routines", adding, (routine) => [
    field.row(
      field.time(routine, "by", t("setup.routine.by")),
      field.time(routine, "after", t("setup.routine.after"), { required: false }),
    ),
    field.days(routine),
  ]);
}

export function thermostatFields(device) {
  const degrees = (table, key) =>
    field.number(table, key, t(`setup.thermostat.${key}`), {
      required: true,
      min: -50,
      max: 220,
      unit: `°${table.get("unit") ?? "C"}`,
    });
  function use(on) {
    const temperature = device.stored("temperature") ?? { min: 45, max: 60 };
    device.assign({ temperature: on ? temperature : undefined, routines: undefined });
  }
  const table = device.at("temperature");
  return [
    field.toggle(t("setup.thermostat.use"), table.get(), use, t("setup.thermostat.hint")),
    table.get() && [
      sensorFields(table, "temperature"),
      field.row(degrees(table, "min"), degrees(table, "max")),
    ],
  ];
}
