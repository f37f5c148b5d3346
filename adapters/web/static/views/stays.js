// When a car left and what it took, counted as it happened: few stays make few bars.

import { countChart } from "../charts/counts.js";
import { h } from "../lib/dom.js";
import { kwh, number, timeOfDay } from "../lib/format.js";
import { fact } from "../lib/parts.js";
import { t } from "../lib/words.js";

export const stayFacts = (car) => [
  fact(t("page.stays.recent"), number(car.stays)),
  car.stays > 0 && fact(t("page.stays.short"), number(car.short)),
];

export const stayCharts = (car) =>
  h(
    "div.columns.even",
    card(
      t("page.stays.leave"),
      t("page.stays.leave_hint"),
      [
        { name: t("page.stays.weekdays"), counts: car.weekday_departures },
        { name: t("page.stays.weekends"), counts: car.weekend_departures },
      ],
      { axis: t("page.moment.time"), edge: (hour) => timeOfDay(`${hour}:00`) },
    ),
    card(
      t("page.stays.takes"),
      t("page.stays.takes_hint"),
      [
        { name: t("page.stays.full"), counts: car.filled },
        { name: t("page.stays.unfilled"), counts: car.unfilled },
      ],
      { axis: t("page.energy"), edge: (band) => kwh(band * car.band_kwh) },
    ),
  );

function card(heading, hint, series, axes) {
  const seen = series.some(({ counts }) => counts.some(Boolean));
  return h(
    "section.card",
    h("h2", heading),
    h("p.quiet", seen ? hint : t("page.stays.none")),
    seen && countChart(series, { heading, ...axes }),
  );
}
