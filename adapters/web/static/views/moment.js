// The fields for a day and a time of the home's clock. A choice is `{ date, time }`.

import { h } from "../lib/dom.js";
import { addDays, capital, dayName, timeOfDay, wall } from "../lib/format.js";
import { redraw } from "../lib/screen.js";
import { t } from "../lib/words.js";

/** With no offset, the daemon reads it in the home's zone. */
export const written = ({ date, time }) => `${date}T${time}`;

export const hasPassed = (choice, now) =>
  Boolean(choice.date && choice.time) && written(choice) <= written(wall(now));

/** With `days`, the day is picked from so many, and otherwise from a calendar. */
export function momentFields(choice, now, { days, changed, optional, autofocus }) {
  const today = wall(now).date;
  const set = (field, value) => {
    choice[field] = value;
    changed?.();
    redraw();
  };
  const field = (name, label) => ({
    name,
    value: choice[name],
    required: !optional,
    "aria-label": t(label),
    oninput: ({ target }) => set(name, target.value),
  });
  const offered = new Set(Array.from({ length: days ?? 0 }, (_, n) => addDays(today, n)));
  const option = (date) => h("option", { key: date, value: date }, capital(dayName(date)));
  const next = choice.time > wall(now).time ? today : addDays(today, 1);
  return [
    h(
      "div.pair",
      days
        ? h(
            "select",
            field("date", "page.moment.day"),
            [...offered.add(choice.date)].sort().map(option),
          )
        : h("input", { type: "date", min: today, ...field("date", "page.moment.day") }),
      h("input", { type: "time", autofocus, ...field("time", "page.moment.time") }),
    ),
    hasPassed(choice, now) &&
      h(
        "p.banner.doubt",
        { role: "alert" },
        t("page.moment.passed"),
        h(
          "button.plain",
          { type: "button", onclick: () => set("date", next) },
          t("page.moment.did_you_mean", { day: dayName(next), clock: timeOfDay(choice.time) }),
        ),
      ),
  ];
}
