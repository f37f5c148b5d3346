// Line icons on a grid of 24. They are decoration: text always says the same.

import { h } from "./dom.js";

const ring = (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const CABINET = "M6 3h12a2 2 0 0 1 2 2v14a2 2 0 0 1-2 2H6a2 2 0 0 1-2-2V5a2 2 0 0 1 2-2z";
const wave = (y) => `M3 ${y}q2.2-2.4 4.5 0t4.5 0 4.5 0 4.5 0`;

const PATHS = {
  now: "M13 3 5 13.5h6L10.5 21 19 10h-6.5z",
  star: "m12 3.2 2.7 5.6 6.1.8-4.5 4.3 1.2 6.1-5.5-3-5.5 3 1.2-6.1-4.5-4.3 6.1-.8z",
  savings: "M5 20v-6M12 20V9M19 20V4",
  clock: `${ring(12, 12, 9)}M12 7v5l3 2`,
  learned: "M9 17v-1.5a6.5 6.5 0 1 1 6 0V17zM10 20.5h4",
  pause: "M9 6v12M15 6v12",
  play: "M8 5.5v13L18.5 12z",
  warning: "M12 4 2.5 20h19zM12 10v4.5M12 17.3v.1",
  check: "m5 12.5 4.5 4.5L19 7.5",
  download: "M12 4v11m-4.5-4.5L12 15l4.5-4.5M5 20h14",
  more: "M5.5 12h.1M12 12h.1M18.5 12h.1",
  edit: "M5 19l1-4.2L16.3 4.5l3.2 3.2L9.2 18z",
  settings: `M4 7h3M11 7h9M4 17h9M17 17h3${ring(9, 7, 2)}${ring(15, 17, 2)}`,
  meter: "M5.5 18a8.5 8.5 0 1 1 13 0zM12 14l3.5-4.5",
  sun: `${ring(12, 12, 4)}M12 2.5v2M12 19.5v2M2.5 12h2M19.5 12h2M5.3 5.3l1.4 1.4M17.3 17.3l1.4 1.4M5.3 18.7l1.4-1.4M17.3 6.7l1.4-1.4`,
  bell: "M4.5 17h15L18 14.5V10a6 6 0 0 0-12 0v4.5zM10 20h4",
  globe: `${ring(12, 12, 9)}M3 12h18M12 3q-7 9 0 18M12 3q7 9 0 18`,
  link: "M4 10a11.5 11.5 0 0 1 16 0M7.5 13.5a6.5 6.5 0 0 1 9 0M12 18v.1",
  lock: "M6 11h12v9H6zM8.5 11V8a3.5 3.5 0 0 1 7 0v3",
  health: "M3 12h4l2.5-6.5 5 13L17 12h4",
  note: `${ring(12, 12, 9)}M12 11v5.5M12 7.7v.1`,
  home: "M4 11 12 4l8 7M6 9.5V20h12V9.5",
  away: "M5 8h14v11H5zM9 8V5h6v3M9 8v11M15 8v11",
  plus: "M12 6v12M6 12h12",
  left: "m14.5 6-6 6 6 6",
  right: "m9.5 6 6 6-6 6",
  down: "m6 9.5 6 6 6-6",
  cluster: `${ring(6, 12, 3)}${ring(18, 12, 3)}M9 12h6`,
  battery:
    "M5 7h12a2 2 0 0 1 2 2v6a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2V9a2 2 0 0 1 2-2zM21.5 10.5v3M7 10.5v3M10.5 10.5v3",
  plug: "M9 3v5M15 3v5M6 8h12v3a6 6 0 0 1-12 0zM12 17v4",
  dishwasher: `${CABINET}M4 8h16M7.5 5.5h.1M9.5 11h5M8 17q2-2 4 0t4 0`,
  washer: `${CABINET}${ring(12, 13.5, 4.5)}M7.5 6h.1M10.5 6h.1M7.7 13.5q2.2-1.6 4.3 0t4.3 0`,
  dryer: `${CABINET}${ring(12, 13.5, 4.5)}M7.5 6h.1M13.5 6h3M10.8 12q-.8 1.5 0 3M13.4 12q-.8 1.5 0 3`,
  car: "M3.5 12 6 6h12l2.5 6v5h-17zM3.5 12h17M6 17v2M18 17v2M7 14.5h.1M17 14.5h.1",
  "water-heater": "M8 6a4 3 0 0 1 8 0v12H8zM10 18v3M14 18v3M12.5 8 11 11h2l-1.5 3",
  "sg-ready": `M3 6h18v12H3z${ring(10, 12, 3.5)}M10 12v.1M17 9.5v5`,
  "pool-pump": wave(7) + wave(12.5) + wave(18),
  dehumidifier: "M12 3.5q6 6.5 6 11a6 6 0 0 1-12 0q0-4.5 6-11zM9.5 14.5h5",
};

PATHS["peak tariff"] = PATHS.meter;

export function icon(name) {
  const path = h("path", { d: PATHS[name] ?? PATHS.plug });
  return h(
    "svg.icon",
    { class: name === "more" && "dots", viewBox: "0 0 24 24", "aria-hidden": true },
    path,
  );
}
