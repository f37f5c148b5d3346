// The frame round the views: header, navigation and notices about the connection.

import { call, connect, live, lock } from "./lib/api.js";
import { h } from "./lib/dom.js";
import { clock, dateOf, shortDate } from "./lib/format.js";
import { icon } from "./lib/icons.js";
import { empty, logo } from "./lib/parts.js";
import { mount, redraw, toast } from "./lib/screen.js";
import { chooseLanguage, loadWords, speech, t } from "./lib/words.js";
import { settingsView, setupScreen } from "./setup/index.js";
import { healthView } from "./views/health.js";
import { historyView } from "./views/history.js";
import { learnedView } from "./views/learned.js";
import { loginView } from "./views/login.js";
import { nowView } from "./views/now.js";
import { rateView } from "./views/rate.js";
import { savingsView } from "./views/savings.js";

// A phone has room for five tabs at its foot. Those that stand `aside` are in the header.
const TABS = [
  { hash: "#now", name: "page.tab.now", icon: "now", view: nowView },
  { hash: "#rate", name: "page.tab.rate", icon: "star", view: rateView },
  { hash: "#savings", name: "page.tab.savings", icon: "savings", view: savingsView },
  { hash: "#history", name: "page.tab.history", icon: "clock", view: historyView },
  { hash: "#learned", name: "page.tab.learned", icon: "learned", view: learnedView },
  { hash: "#health", name: "page.tab.health", icon: "health", view: healthView, aside: true },
  { hash: "#settings", name: "setup.settings", icon: "settings", view: settingsView, aside: true },
];

function page() {
  const { home, locked, offline } = live;
  const tab = TABS.find(({ hash }) => hash === location.hash.split("/")[0]) ?? TABS[0];
  document.title = `${t(locked ? "page.login.action" : tab.name)} · ems`;
  const setup = setupScreen(live);
  if (setup) return setup;
  if (locked) return loginView();
  if (!home) {
    return offline && h("main", empty("warning", t("page.unreachable"), t("page.trying_again")));
  }
  return [
    header(home, tab),
    h(
      "main",
      { tabindex: -1 },
      h("h1.unseen", t(tab.name)),
      home.demo && h("p.demo", t("page.demo")),
      h("div.banners", { role: "status" }, offline && offlineBanner()),
      h("div.view", { key: tab.hash }, tab.view(home)),
    ),
    h(
      "footer",
      languagePicker(),
      live.canLogOut && h("button.plain", { onclick: logOut }, t("page.login.leave")),
    ),
  ];
}

function header(home, current) {
  const count = home.to_rate.length + home.questions.length;
  const link = (tab) =>
    h(
      "a",
      { href: tab.hash, "aria-current": tab === current && "page" },
      icon(tab.icon),
      t(tab.name),
      tab.hash === "#rate" &&
        count > 0 &&
        h("span.badge", count, h("span.unseen", ` ${t("page.tab.to_rate")}`)),
    );
  return h(
    "header.top",
    h("div.brand", logo(30), "ems"),
    h("nav", { "aria-label": t("page.tab.views") }, TABS.filter((tab) => !tab.aside).map(link)),
    home.now &&
      h("time", { datetime: home.now }, shortDate(dateOf(home.now)), " ", h("b", clock(home.now))),
    h("div.aside", TABS.filter((tab) => tab.aside).map(link)),
  );
}

const offlineBanner = () =>
  h("p.banner", icon("warning"), `${t("page.offline")} ${t("page.trying_again")}`);

const languagePicker = () =>
  h(
    "select",
    {
      "aria-label": t("page.language"),
      value: speech.language,
      onchange: ({ target }) => chooseLanguage(target.value).then(redraw),
    },
    Object.entries(speech.languages).map(([code, name]) =>
      h("option", { key: code, value: code, lang: code }, name),
    ),
  );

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
