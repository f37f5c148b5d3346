// The one control between comfort and savings: γ.

import { act } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { redraw } from "../lib/screen.js";
import { t } from "../lib/words.js";

const STOPS = [500, 200, 100, 60, 30, 15, 8, 3, 0]; // γ in cents, with the default in the middle
const NAMES = ["comfort_first", "mostly_comfort", "balanced", "mostly_savings", "price_only"];
const NAME_AT = [0, 0, 1, 1, 2, 3, 3, 3, 4];

let chosen = null; // the stop under the user's thumb, until the daemon has it

export function balanceCard(home) {
  const gammas = STOPS.map((cents) => Number((cents * home.cent).toFixed(6)));
  const distance = (stop) => Math.abs(gammas[stop] - home.gamma);
  const nearest = [...gammas.keys()].sort((a, b) => distance(a) - distance(b))[0];
  const stop = chosen ?? nearest;
  const gamma = chosen === null ? home.gamma : gammas[chosen];
  const level = NAMES[NAME_AT[gamma > 0 ? Math.min(stop, STOPS.length - 2) : stop]];
  const name = t(`page.balance.${level}`);
  const meaning = t(gamma > 0 ? "page.balance.pays" : "page.balance.cheapest", { gamma });

  function oninput({ target }) {
    chosen = target.valueAsNumber;
    redraw();
  }
  async function onchange({ target }) {
    const sent = (chosen = target.valueAsNumber);
    await act("gamma", { gamma: gammas[sent] }, t("page.done.balance"));
    if (chosen === sent) chosen = null;
    redraw();
  }
  return h(
    "section.card.balance",
    h("div", h("h2", t("page.balance.heading")), h("p.quiet", h("b", `${name}. `), meaning)),
    h(
      "div.slider",
      h("input", {
        type: "range",
        min: 0,
        max: STOPS.length - 1,
        value: stop,
        oninput,
        onchange,
        "aria-label": t("page.balance.heading"),
        "aria-valuetext": `${name}. ${meaning}`,
      }),
      h("span", t("page.balance.comfort")),
      h("span", t("page.balance.savings")),
    ),
  );
}
