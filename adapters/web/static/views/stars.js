// One tap rates a job, and another changes the rating.

import { act } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { title } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { redraw } from "../lib/screen.js";

export const WORDS = ["A real nuisance", "Annoying", "So-so", "Hardly minded", "Did not mind at all"];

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
    if (await act("evaluation", { id: job.id, rating }, "Thank you. ems learns from that.")) return;
    tapped.set(job.id, { rating: given, over: job.rating });
    redraw();
  }
  return starButtons(`Rate the timing: ${title(job.device)}`, given, rate);
}

export function starButtons(label, given, rate) {
  return h(
    "div.stars",
    { role: "group", "aria-label": label },
    WORDS.map((word, index) =>
      h(
        "button",
        {
          class: index < given && "lit",
          title: word,
          "aria-label": `${index + 1} of 5: ${word}`,
          "aria-pressed": index + 1 === given,
          onclick: () => rate(index + 1),
        },
        icon("star"),
      ),
    ),
  );
}

export const verdict = (job) => WORDS[ratingOf(job) - 1];
