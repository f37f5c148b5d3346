// Ended jobs by day. Each opens to its figures, its rating and the decisions behind it.

import { call, historyVersion, resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import {
  capital,
  clock,
  coin,
  dateOf,
  dayName,
  kwh,
  moneyIn,
  sentence,
  title,
  when,
} from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { redraw } from "../lib/screen.js";
import { avatar, dotted, empty, fact, loading, outcome } from "../lib/parts.js";
import { ratingOf, stars } from "./stars.js";
import { steady } from "../lib/steady.js";

const PAGE = 30;
const ORIGINS = {
  request: "A request",
  detected: "Starting the machine",
  routine: "A routine",
  self: "ems itself",
  temperature: "The temperature",
};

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
    return empty(
      "clock",
      "No jobs yet",
      "Every job that ends is listed here, with what ems decided and why.",
    );
  }
  const days = [...new Set(jobs.map((job) => dateOf(job.ended_at)))];
  return h(
    "div.stack.narrow",
    h(
      "div.heading",
      h("h2", "Every job, and why"),
      h("a.button", { href: "api/history.csv", download: true }, icon("download"), "Export CSV"),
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
        h("button", { disabled: offset === 0, onclick: () => turn(-PAGE) }, icon("left"), "Newer"),
        h("button", { disabled: !more, onclick: () => turn(PAGE) }, "Older", icon("right")),
      ),
  );
}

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
      h("span.what", h("b", title(job.device)), h("span.quiet", dotted(ran, outcome(job)))),
      h(
        "span.result",
        job.saving !== null &&
          job.status === "completed" &&
          h(
            "b",
            { class: job.saving >= coin() / 2 && "good" },
            h("span.unseen", "saved "),
            moneyIn(job.saving, job.currency),
          ),
        rating && h("span.quiet.rated", rating, icon("star"), h("span.unseen", " of 5 stars")),
      ),
      icon("down"),
    ),
    opened.has(job.id) && particulars(job, opened.get(job.id)),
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

const particulars = (job, decisions) =>
  h(
    "div.particulars",
    h(
      "dl.facts",
      fact("Came from", ORIGINS[job.origin]),
      fact("Asked for", capital(when(job.requested_at))),
      fact("Energy", kwh(job.energy_kwh)),
      fact("Cost", job.cost === null ? "Not known" : moneyIn(job.cost, job.currency)),
    ),
    Array.isArray(decisions) && decisions.length > 0
      ? h(
          "ol.decisions",
          decisions.map(({ time, action, reason }) =>
            h("li", h("span.quiet", dotted(capital(when(time)), action)), sentence(reason)),
          ),
        )
      : h("p.quiet", typeof decisions === "string" ? decisions : sentence(job.reason)),
    stars(job),
  );
