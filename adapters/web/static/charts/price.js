// The price curve, with the planned and running jobs on it and in lanes below it.

import { h } from "../lib/dom.js";
import {
  HOUR,
  clock,
  dateOf,
  number,
  priceScale,
  priceUnit,
  wall,
  weekday,
  when,
} from "../lib/format.js";
import { redraw } from "../lib/screen.js";
import { t } from "../lib/words.js";
import { axis, clamp, legend, levels, roundTicks, scale, sheet } from "./frame.js";

const LANES_SHOWN = 5;
const QUARTER = HOUR / 4;

let allLanes = false;

export function priceChart(chart) {
  const { slots, lanes, now, pointed } = chart;
  const [from, to] = [slots[0].start, slots.at(-1).end];
  const x = (moment) => clamp(scale(from, to)(moment), 0, 100);
  const prices = slots.map((slot) => slot.price * priceScale());
  const ticks = roundTicks(Math.min(0, ...prices), Math.max(0, ...prices), 4, 0.01);
  const level = scale(ticks.at(-1), ticks[0]);
  const y = (price) => level(price * priceScale());
  const spells = lanes.flatMap((lane) => lane.spells);
  const isRunning = ({ start, end }) => start <= now && now < end;
  const [published, estimated] = [false, true].map((kind) =>
    slots.filter((slot) => slot.estimated === kind),
  );
  const under = (periods) =>
    area(
      periods.flatMap((period) => within(slots, period)),
      x,
      y,
    );
  return h(
    "div.chart.price",
    h(
      "div.plot",
      slider(chart, from, to),
      levels(ticks.map((tick) => ({ at: level(tick), text: number(tick, 2) }))),
      h("span.measure", { "aria-hidden": true }, priceUnit()),
      sheet(
        h("path.area.published", { d: area(published, x, y) }),
        h("path.area.estimated", { d: area(estimated, x, y) }),
        h("path.area.planned", { d: under(spells) }),
        h("path.area.running", { d: under(spells.filter(isRunning)) }),
        h("path.line.published", { d: steps(published, x, y) }),
        h("path.line.estimated", { d: steps(estimated, x, y) }),
      ),
      h("span.past", { style: { width: `${x(now)}%` } }, h("span", t("page.now"))),
      pointed &&
        h("span.cursor", {
          style: {
            left: `${x((pointed.start + pointed.end) / 2)}%`,
            "--top": `${y(pointed.price)}%`,
          },
        }),
    ),
    axis(hours(from, to).map((tick) => ({ ...tick, at: x(tick.at) }))),
    laneList(lanes, x, isRunning),
    legend([
      published.length && ["published", t("page.chart.published")],
      estimated.length && ["estimated", t("page.chart.estimated")],
      spells.some(isRunning) && ["running", t("page.chart.running")],
      spells.some((spell) => !isRunning(spell)) && ["planned", t("page.chart.planned")],
    ]),
  );
}

const within = (slots, { start, end }) =>
  slots
    .filter((slot) => slot.end > start && slot.start < end)
    .map((slot) => ({ ...slot, start: Math.max(slot.start, start), end: Math.min(slot.end, end) }));

const joins = (before, after) => before && after && before.end === after.start;

const steps = (slots, x, y) =>
  slots
    .map(
      (slot, n) =>
        `${joins(slots[n - 1], slot) ? "L" : "M"}${x(slot.start)} ${y(slot.price)}H${x(slot.end)}`,
    )
    .join("");

const area = (slots, x, y) =>
  slots
    .map((slot, n) =>
      [
        joins(slots[n - 1], slot) ? "" : `M${x(slot.start)} ${y(0)}`,
        `V${y(slot.price)}H${x(slot.end)}`,
        joins(slot, slots[n + 1]) ? "" : `V${y(0)}Z`,
      ].join(""),
    )
    .join("");

/** Every third hour of the home's clock, which need not be a whole hour from UTC. */
function hours(from, to) {
  const ticks = [];
  for (let at = Math.ceil(from / QUARTER) * QUARTER; at < to - QUARTER; at += QUARTER) {
    const [hour, minute] = wall(at).time.split(":").map(Number);
    if (minute || hour % 3) continue;
    const kind = hour === 0 ? "day" : hour % 6 ? "minor" : null;
    const text = hour === 0 ? weekday(dateOf(at)) : clock(at).replace(/:00(?=\s)/, ""); // "6 PM"
    ticks.push({ at, kind, text });
    at += HOUR;
  }
  return ticks;
}

/** The plot as a slider over the slots, for a finger, a mouse, the keyboard and a screen reader. */
function slider({ slots, shown, spoken, onpoint }, from, to) {
  const index = slots.indexOf(shown);
  function point({ clientX, currentTarget }) {
    const { left, width } = currentTarget.getBoundingClientRect();
    onpoint(clamp(from + ((to - from) * (clientX - left)) / width, from, to - 1));
  }
  function onkeydown(event) {
    const move = {
      ArrowLeft: -1,
      ArrowDown: -1,
      ArrowRight: 1,
      ArrowUp: 1,
      PageDown: -12,
      PageUp: 12,
      Home: -Infinity,
      End: Infinity,
    }[event.key];
    if (event.key === "Escape") onpoint(null);
    if (!move) return;
    event.preventDefault();
    onpoint(slots[clamp(index + move, 0, slots.length - 1)].start);
  }
  return {
    role: "slider",
    tabindex: 0,
    "aria-label": t("page.chart.price"),
    "aria-valuetext": spoken,
    "aria-valuemin": 0,
    "aria-valuemax": slots.length - 1,
    "aria-valuenow": index,
    onkeydown,
    onpointerdown: point,
    onpointermove: point,
    onpointerleave: ({ pointerType }) => pointerType === "mouse" && onpoint(null),
    onpointercancel: () => onpoint(null),
    onblur: () => onpoint(null),
  };
}

function laneList(lanes, x, isRunning) {
  function toggle() {
    allLanes = !allLanes;
    redraw();
  }
  const isLong = lanes.length > LANES_SHOWN + 1;
  const soonest = [...lanes].sort((a, b) => a.spells[0].start - b.spells[0].start);
  const shown = isLong && !allLanes ? soonest.slice(0, LANES_SHOWN) : soonest;
  return [
    h(
      "ul.lanes",
      { "aria-label": t("page.chart.plan") },
      shown.map((each) => lane(each, x, isRunning)),
    ),
    isLong &&
      h(
        "button.plain",
        { onclick: toggle },
        t(allLanes ? "page.chart.fewer" : "page.chart.all", { total: lanes.length }),
      ),
  ];
}

function lane({ name, spells }, x, isRunning) {
  const [first, last] = [x(spells[0].start), x(spells.at(-1).end)];
  const times = spells
    .map(({ start, end }) => t("page.chart.range", { from: when(start), to: clock(end) }))
    .join(", ");
  const [left, right] = first > 100 - last ? [0, 100 - first] : [last, 0]; // the name takes the wider side
  return h(
    "li",
    { key: name, title: times },
    h(
      "span.name",
      { class: right > 0 && "before", style: { left: `${left}%`, right: `${right}%` } },
      name,
    ),
    h("span.unseen", `: ${times}`),
    spells.map((spell) =>
      h("i", {
        class: isRunning(spell) ? "running" : "planned",
        style: { left: `${x(spell.start)}%`, width: `${x(spell.end) - x(spell.start)}%` },
      }),
    ),
  );
}
