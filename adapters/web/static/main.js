// The frame round the views: header, navigation and notices about the connection.

import { act, call, connect, live, lock } from "./lib/api.js";
import { h } from "./lib/dom.js";
import { clock, dateOf, shortDate } from "./lib/format.js";
import { icon } from "./lib/icons.js";
import { mount, redraw, toast } from "./lib/screen.js";
import { loadWords } from "./lib/words.js";
import { historyView } from "./views/history.js";
import { learnedView } from "./views/learned.js";
import { loginView } from "./views/login.js";
import { nowView } from "./views/now.js";
import { empty } from "./lib/parts.js";
import { rateView } from "./views/rate.js";
import { savingsView } from "./views/savings.js";

const TABS = [
  { hash: "#now", name: "Now", icon: "now", view: nowView },
  { hash: "#rate", name: "Rate", icon: "star", view: rateView },
  { hash: "#savings", name: "Savings", icon: "savings", view: savingsView },
  { hash: "#history", name: "History", icon: "clock", view: historyView },
  { hash: "#learned", name: "Learned", icon: "learned", view: learnedView },
];

function page() {
  const { home, locked, offline } = live;
  const tab = TABS.find(({ hash }) => hash === location.hash) ?? TABS[0];
  document.title = `${locked ? "Log in" : tab.name} · ems`;
  if (locked) return loginView();
  if (!home) {
    return offline && h("main", empty("warning", "ems cannot be reached", "Trying again…"));
  }
  return [
    header(home, tab),
    h(
      "main",
      { tabindex: -1 },
      h("h1.unseen", tab.name),
      h(
        "div.banners",
        { role: "status" },
        offline && offlineBanner(),
        home.paused && pausedBanner(),
      ),
      h("div.view", { key: tab.hash }, tab.view(home)),
    ),
    live.canLogOut && h("footer", h("button.plain", { onclick: logOut }, "Log out")),
  ];
}

function header(home, current) {
  const asks = home.to_rate.length + home.questions.length;
  const link = (tab) =>
    h(
      "a",
      { href: tab.hash, "aria-current": tab === current && "page" },
      icon(tab.icon),
      tab.name,
      tab.hash === "#rate" && asks > 0 && h("span.badge", asks, h("span.unseen", " to rate")),
    );
  return h(
    "header.top",
    h("div.brand", h("img", { src: "static/icon.svg", alt: "", width: 30, height: 30 }), "ems"),
    h("nav", { "aria-label": "Views" }, TABS.map(link)),
    home.now &&
      h("time", { datetime: home.now }, shortDate(dateOf(home.now)), " ", h("b", clock(home.now))),
    h(
      "button",
      { onclick: () => pause(!home.paused), class: home.paused && "primary" },
      icon(home.paused ? "play" : "pause"),
      home.paused ? "Resume" : "Pause",
      h("span.unseen", " the whole home"),
    ),
  );
}

const pause = (paused) =>
  act("pause", { paused }, paused ? "Paused. The plugs are yours." : "ems is planning again.");

const pausedBanner = () =>
  h("p.banner.calm", icon("pause"), "ems is paused. The plugs are yours, and no job waits.");

const offlineBanner = () =>
  h("p.banner", icon("warning"), "No connection to ems, so this may be out of date. Trying again…");

const logOut = () => call("logout", {}).then(lock, (error) => toast(error.message, { bad: true }));

addEventListener("hashchange", () => {
  scrollTo(0, 0);
  redraw();
});
document.addEventListener("visibilitychange", () => live.locked || connect());
loadWords().then(() => {
  mount(page);
  connect();
});
