// Questions about a cheaper start that a job did not take. One tap answers.

import { act } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { deviceName, span } from "../lib/format.js";
import { avatar } from "../lib/parts.js";
import { redraw } from "../lib/screen.js";
import { steady } from "../lib/steady.js";
import { say, t } from "../lib/words.js";
import { meaning, starButtons } from "./stars.js";

const given = new Map(); // by job: the stars tapped here
const list = steady(); // an answered question stays for a moment, so that a slip can be corrected

export function questionCards(home) {
  const questions = list.hold(home.questions);
  return (
    questions.length > 0 &&
    h(
      "section.stack",
      { key: "questions", ...list.listeners },
      h("div.intro", h("h2", t("page.question.heading")), h("p.quiet", t("page.question.hint"))),
      questions.map((question) => card(home, question)),
    )
  );
}

function card(home, { id, device, why, delay_hours: delay }) {
  async function answer(rating) {
    const before = given.get(id);
    given.set(id, rating);
    redraw();
    if (await act("answer", { id, rating }, t("question.answered"))) return;
    given.set(id, before);
    redraw();
  }
  return h(
    "article.card.rating.asked",
    { key: id },
    avatar(home, device),
    h(
      "div",
      h("h3", deviceName(device)),
      h("p", say(why)),
      h(
        "p.quiet",
        t(delay < 0 ? "page.question.earlier" : "page.question.later", { length: span(delay) }),
      ),
    ),
    h(
      "div.answer",
      starButtons(t("page.question.group", { device }), given.get(id), answer),
      h("p.verdict", meaning(given.get(id))),
    ),
  );
}
