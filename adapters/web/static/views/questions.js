// Questions about a cheaper start that a job did not take. One tap answers.

import { act } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { span, title } from "../lib/format.js";
import { avatar } from "../lib/parts.js";
import { redraw } from "../lib/screen.js";
import { steady } from "../lib/steady.js";
import { starButtons, WORDS } from "./stars.js";

const given = new Map(); // by job: the stars tapped here
const list = steady(); // an answered question stays for a moment, so that a slip can be corrected

export function questionCards(home) {
  const questions = list.hold(home.questions);
  return (
    questions.length > 0 &&
    h(
      "section.stack",
      { key: "questions", ...list.listeners },
      h(
        "div.intro",
        h("h2", "What if it had run at another time?"),
        h("p.quiet", "Five stars if that would have been fine, one if it would be a real nuisance."),
      ),
      questions.map((question) => card(home, question)),
    )
  );
}

function card(home, { id, device, text, delay_hours: delay }) {
  async function answer(rating) {
    const before = given.get(id);
    given.set(id, rating);
    redraw();
    if (await act("answer", { id, rating }, "Thank you. ems learns from that.")) return;
    given.set(id, before);
    redraw();
  }
  return h(
    "article.card.rating.asked",
    { key: id },
    avatar(home, device),
    h(
      "div",
      h("h3", title(device)),
      h("p", text),
      h("p.quiet", `That is ${span(delay)} ${delay < 0 ? "earlier" : "later"} than asked for.`),
    ),
    h(
      "div.answer",
      starButtons(`Answer the question: ${title(device)}`, given.get(id), answer),
      h("p.verdict", WORDS[given.get(id) - 1]),
    ),
  );
}
