// Ended jobs by day. Each opens to its figures, its rating and the decisions behind it.

import { call, historyVersion, resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import {
  capital,
  clock,
  coin,
  dateOf,
  dayName,
  deviceName,
  kwh,
  moneyIn,
  sentence,
  when,
} from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { redraw } from "../lib/screen.js";
import { avatar, dotted, empty, fact, loading, outcome } from "../lib/parts.js";
import { ratingOf, stars } from "./stars.js";
import { steady } from "../lib/steady.js";
import { has, say, t } from "../lib/words.js";

const PAGE = 30;

const history = resource();
const list = steady();
const opened = new Map(); // the open rows' decisions: null while they load, text if that failed
let offset = 0;

export function historyView(home) {
  const { value, fresh } = history(
    `api/history?limit=${PAGE}&offset=${offset}`,
    historyVersion(home),
  );
  if (!value) return loading();
  if (!fresh) list.release();
  const { jobs, more } = list.hold(value);
  if (jobs.length === 0 && offset === 0) {
    return empty("clock", t("page.history.none"), t("page.history.none_hint"));
  }
  const days = [...new Set(jobs.map((job) => dateOf(job.ended_at)))];
  return h(
    "div.stack.narrow",
    h(
      "div.heading",
      h("h2", t("page.history.heading")),
      h(
        "a.button",
        { href: "api/history.csv", download: true },
        icon("download"),
        t("page.history.export"),
      ),
    ),
    h(
      "div.stack",
      list.listeners,
      days.map((day) =>
        h(
          "section",
          { key: day },
          h("h3.label", capital(dayName(day))),
          h(
            "div.card.rows",
            jobs.filter((job) => dateOf(job.ended_at) === day).map((job) => entry(home, job)),
          ),
        ),
      ),
    ),
    (more || offset > 0) &&
      h(
        "div.heading",
        pager(-PAGE, offset > 0, icon("left"), t("page.history.newer")),
        pager(PAGE, more, t("page.history.older"), icon("right")),
      ),
  );
}

const pager = (by, enabled, ...content) =>
  h("button", { disabled: !enabled, onclick: () => turn(by) }, content);

function turn(by) {
  offset += by;
  scrollTo(0, 0);
  redraw();
}

function entry(home, job) {
  const ran = job.started_at
    ? `${clock(job.started_at)}–${clock(job.ended_at)}`
    : clock(job.ended_at);
  const rating = ratingOf(job);
  return h(
    "details.entry",
    { key: job.id, ontoggle: ({ target }) => toggle(job, target.open) },
    h(
      "summary",
      avatar(home, job.device),
      h("span.what", h("b", deviceName(job.device)), h("span.quiet", dotted(ran, outcome(job)))),
      h(
        "span.result",
        job.saving !== null &&
          job.status === "completed" && [
            h("small.quiet", t("page.savings.saved")),
            h(
              "b",
              { class: job.saving >= coin() / 2 && "good" },
              moneyIn(job.saving, job.currency),
            ),
          ],
        rating &&
          h(
            "span.quiet.rated",
            { role: "img", "aria-label": t("page.rate.of_five", { rating }) },
            rating,
            icon("star"),
          ),
      ),
      icon("down"),
    ),
    opened.has(job.id) && details(job, opened.get(job.id)),
  );
}

async function toggle({ id }, open) {
  if (!open) return opened.delete(id);
  opened.set(id, null);
  redraw();
  const path = `api/decisions?${new URLSearchParams({ id })}`;
  opened.set(
    id,
    await call(path).then(
      ({ decisions }) => decisions,
      ({ message }) => message,
    ),
  );
  redraw();
}

function actionName(action) {
  const code = `page.action.${action.replace(/[ -]/g, "_")}`;
  return has(code) ? t(code) : action;
}

/** What an older version stored has no code, and stays in English. */
const reasonOf = ({ why, reason }) => sentence(say(why) || reason);

const details = (job, decisions) =>
  h(
    "div.particulars",
    h(
      "dl.facts",
      fact(t("page.history.origin"), t(`page.origin.${job.origin}`)),
      fact(t("page.history.asked"), capital(when(job.requested_at))),
      fact(t("page.energy"), kwh(job.energy_kwh)),
      fact(
        t("page.history.cost"),
        job.cost === null ? t("page.history.unknown") : moneyIn(job.cost, job.currency),
      ),
    ),
    Array.isArray(decisions) && decisions.length > 0
      ? h(
          "ol.decisions",
          decisions.map((decision) =>
            h(
              "li",
              h("span.quiet", dotted(capital(when(decision.time)), actionName(decision.action))),
              reasonOf(decision),
            ),
          ),
        )
      : h("p.quiet", typeof decisions === "string" ? decisions : reasonOf(job)),
    stars(job),
  );
