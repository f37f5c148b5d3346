// A car's times through the week. They are a lasting setting, so a tap leads to its settings.

import { h } from "../lib/dom.js";
import { timeOfDay, weekdayAt } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { t } from "../lib/words.js";

export function weeklyTimes({ name, ready_by: times }) {
  const firsts = [...times.keys()].filter((day) => day === 0 || times[day] !== times[day - 1]);
  const stretch = (first, n) => {
    const last = (firsts[n + 1] ?? times.length) - 1;
    const days = [...new Set([first, last])].map(weekdayAt);
    const time = times[first] ? timeOfDay(times[first]) : t("page.week.learned");
    return h(
      "span.stretch",
      firsts.length === 1 ? t("page.week.daily") : days.join("–"),
      " ",
      time,
    );
  };
  return h(
    "a.term.week",
    { href: `#settings/device/${encodeURIComponent(name)}` },
    h(
      "span",
      h("small", t("page.week.heading")),
      times.some(Boolean) ? firsts.map(stretch) : t("page.week.all_learned"),
    ),
    icon("edit"),
  );
}
