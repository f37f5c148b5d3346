// The form that stands in for the page until the password is given.

import { call, connect } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { logo } from "../lib/parts.js";
import { redraw } from "../lib/screen.js";
import { rich, t } from "../lib/words.js";

let problem;

async function onsubmit(event) {
  event.preventDefault();
  const field = event.target.elements.password;
  problem = null;
  redraw();
  try {
    await call("login", { password: field.value });
    await connect();
  } catch (error) {
    problem = error.message;
    field.select();
    redraw();
  }
}

export const loginView = () =>
  h(
    "main.login",
    h(
      "form.card",
      { onsubmit },
      logo(56),
      h("h1", t("page.login.welcome")),
      h("p.quiet", t("page.login.hint")),
      h(
        "label.field",
        t("page.login.password"),
        h("input", {
          type: "password",
          name: "password",
          autocomplete: "current-password",
          required: true,
          autofocus: true,
        }),
      ),
      h("p.problem", { role: "alert" }, problem),
      h("button.primary", t("page.login.action")),
      h("p.quiet.small", rich("setup.claim.forgotten", { command: h("code", "sudo ems code") })),
    ),
  );
