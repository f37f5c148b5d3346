// When a car left and what it took, counted as it happened: few stays make few bars.

import { countChart } from "../charts/counts.js";
import { h } from "../lib/dom.js";
import { kwh, number } from "../lib/format.js";
import { fact } from "../lib/parts.js";

export const stayFacts = (car) => [
  fact("Recent stays", number(car.stays)),
  car.stays > 0 && fact("Left short", number(car.short)),
];

export const stayCharts = (car) =>
  h(
    "div.columns.even",
    card(
      "When you leave",
      "How often the car was unplugged in each hour.",
      [
        { name: "Weekdays", counts: car.weekday_departures },
        { name: "Weekends", counts: car.weekend_departures },
      ],
      { axis: "Time", edge: (hour) => `${String(hour).padStart(2, "0")}:00` },
    ),
    card(
      "What the car takes",
      "How often it took so much in one stay.",
      [
        { name: "Until full", counts: car.filled },
        { name: "Left before it was full", counts: car.unfilled },
      ],
      { axis: "Energy", edge: (band) => kwh(band * car.band_kwh) },
    ),
  );

function card(heading, hint, series, axes) {
  const seen = series.some(({ counts }) => counts.some(Boolean));
  return h(
    "section.card",
    h("h2", heading),
    h("p.quiet", seen ? hint : "It appears once the car has been plugged in and has left again."),
    seen && countChart(series, { heading, ...axes }),
  );
}
