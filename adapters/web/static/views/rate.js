// Open questions, the few jobs whose rating would teach most, then the other recent ones.

import { historyVersion, resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { capital, deviceName, when } from "../lib/format.js";
import { avatar, dotted, empty, gain, loading, outcome } from "../lib/parts.js";
import { questionCards } from "./questions.js";
import { stars, verdict } from "./stars.js";
import { steady } from "../lib/steady.js";
import { t } from "../lib/words.js";

const RECENT = 8;

const history = resource();
const lists = steady();

export function rateView(home) {
  const { value } = history(`api/history?limit=${RECENT}`, historyVersion(home));
  if (!value) return loading();
  const isAsked = ({ id }) => home.to_rate.some((job) => job.id === id);
  const [asked, recent] = lists.hold([home.to_rate, value.jobs.filter((job) => !isAsked(job))]);
  const questions = questionCards(home);
  if (!questions && asked.length + recent.length === 0) {
    return empty("star", t("page.rate.none"), t("page.rate.none_hint"));
  }
  return h(
    "div.stack.narrow",
    lists.listeners,
    questions,
    asked.length === 0
      ? !questions && empty("check", t("page.rate.no_questions"), t("page.rate.no_questions_hint"))
      : h(
          "section.stack",
          { key: "asked" },
          h("div.intro", h("h2", t("page.rate.heading")), h("p.quiet", t("page.rate.hint"))),
          asked.map((job) => h("article.card.rating.asked", { key: job.id }, row(home, job))),
        ),
    recent.length > 0 &&
      h(
        "section.recent",
        { key: "recent" },
        h("h2.label", t("page.rate.recent")),
        h(
          "ul.card.rows",
          recent.map((job) => h("li.rating", { key: job.id }, row(home, job))),
        ),
      ),
  );
}

const row = (home, job) => [
  avatar(home, job.device),
  h(
    "div",
    h("h3", deviceName(job.device)),
    h(
      "p.quiet",
      t(job.status === "completed" ? "page.rate.finished" : "page.rate.ended", {
        when: when(job.ended_at),
      }),
    ),
    h("p.quiet", capital(dotted(outcome(job), gain(job)))),
  ),
  h("div.answer", stars(job), h("p.verdict", verdict(job))),
];
