// One tap rates a job, and another changes the rating.

import { act } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { icon } from "../lib/icons.js";
import { redraw } from "../lib/screen.js";
import { t } from "../lib/words.js";

const STARS = [1, 2, 3, 4, 5];

export const meaning = (rating) => rating && t(`page.stars.${rating}`);

const tapped = new Map(); // by job: the stars given here, and the rating that they replace

export function ratingOf(job) {
  if (tapped.get(job.id)?.over !== job.rating) tapped.delete(job.id);
  return tapped.get(job.id)?.rating ?? job.rating;
}

export function stars(job) {
  const given = ratingOf(job);
  async function rate(rating) {
    tapped.set(job.id, { rating, over: job.rating });
    redraw();
    if (await act("evaluation", { id: job.id, rating }, t("question.answered"))) return;
    tapped.set(job.id, { rating: given, over: job.rating });
    redraw();
  }
  return starButtons(t("page.rate.group", { device: job.device }), given, rate);
}

export function starButtons(label, given, rate) {
  return h(
    "div.stars",
    { role: "group", "aria-label": label },
    STARS.map((rating) =>
      h(
        "button",
        {
          class: rating <= given && "lit",
          title: meaning(rating),
          "aria-label": `${t("page.rate.of_five", { rating })}: ${meaning(rating)}`,
          "aria-pressed": rating === given,
          onclick: () => rate(rating),
        },
        icon("star"),
      ),
    ),
  );
}

export const verdict = (job) => meaning(ratingOf(job));
