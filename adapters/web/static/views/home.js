// What applies to the whole home: being away, and running without ems.

import { act, command, live, report } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { addDays, dayAndClock, deviceName, listed, wall } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { ask } from "../lib/screen.js";
import { say, t } from "../lib/words.js";
import { askToPause, resume } from "./controls.js";
import { hasPassed, momentFields, written } from "./moment.js";

const USUAL_DAYS = 7;
const USUAL_RETURN = "16:00";

const notice = (symbol, text, ...buttons) =>
  h("div.banner.calm", { key: symbol }, icon(symbol), h("p", text), h("div.links", buttons));

const link = (code, onclick) => h("button.plain", { onclick }, t(code));

export const homeBanners = (home) => [
  home.paused &&
    notice(
      "pause",
      t("page.pause.banner"),
      link("page.pause.end", () => resume()),
    ),
  home.away_until &&
    notice(
      "away",
      t("page.away.banner", dayAndClock(home.away_until)),
      link("page.card.change_it", () => askToLeave(home)),
      link("page.away.back", () => act("away", {}, t("command.back_home"))),
    ),
  home.limit && notice("meter", say(home.limit.why)),
];

export const homeCard = (home) =>
  !(home.paused && home.away_until) &&
  h(
    "section.card.device",
    { key: "home", tabindex: -1 },
    h("header", h("span.avatar", icon("home")), h("div", h("h2", t("page.home.heading")))),
    h(
      "div.actions",
      home.now &&
        !home.away_until &&
        h("button", { key: "away", onclick: () => askToLeave(home) }, t("page.away.name")),
      !home.paused &&
        h("button", { key: "pause", onclick: () => askToPause(home) }, t("page.pause.name")),
    ),
  );

function askToLeave(home) {
  const usual = { date: addDays(wall(home.now).date, USUAL_DAYS), time: USUAL_RETURN };
  const back = home.away_until ? wall(home.away_until) : usual;
  const now = () => live.home?.now ?? home.now;
  function naming(code, test) {
    const names = home.devices.filter(test).map(({ name }) => deviceName(name));
    return names.length > 0 && h("p.quiet", t(code, { names: listed(names), count: names.length }));
  }
  ask({
    title: t("page.away.title"),
    body: () => [
      h("fieldset.alone", h("legend", t("page.away.back_on")), momentFields(back, now(), {})),
      naming("page.away.heating", (device) => device.thermostat === "heat"),
      naming("page.away.routines", (device) => device.has_routines),
      h("p.quiet", t("page.away.others")),
    ],
    action: t("page.away.action"),
    ready: () => !hasPassed(back, now()),
    async submit() {
      report(await command("away", { until: written(back) }), t("page.done.away"));
    },
  });
}
