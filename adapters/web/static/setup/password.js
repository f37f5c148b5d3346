// The page's password: set with the one-time code, or changed by someone who is logged in.

import { connect } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { logo } from "../lib/parts.js";
import { redraw } from "../lib/screen.js";
import { t } from "../lib/words.js";
import * as field from "./fields.js";
import { loadSettings, loadState, logIn, send } from "./store.js";

const LEAST = 8;

export const password = {
  title: () => t("setup.password.title"),
  lead: () => t("setup.password.lead"),
  fields: (draft) =>
    field.group(
      null,
      field.secret(draft.at("web"), "password", t("setup.password.new"), {
        required: true,
        minlength: LEAST,
        hint: t("setup.password.hint", { least: LEAST }),
      }),
    ),
  saved: (draft) => logIn(draft.now.web.password),
};

let problem, busy;

async function claim(event) {
  event.preventDefault();
  if (busy) return;
  const body = Object.fromEntries(new FormData(event.target));
  [problem, busy] = [null, true];
  redraw();
  try {
    // With no answer, the new password may just have restarted the server: the login will tell.
    await send("setup/claim", body).catch((error) => error.status && Promise.reject(error));
    await logIn(body.password);
    await connect();
    await Promise.all([loadState(), loadSettings()]);
  } catch (error) {
    problem = error.message;
  }
  busy = false;
  redraw();
}

export const claimView = (skip) =>
  h(
    "main.login",
    h(
      "form.card.claim",
      { onsubmit: claim },
      logo(56),
      h("h1", t("setup.claim.title")),
      h("p.quiet", t("setup.claim.lead")),
      field.labelled(
        t("setup.claim.code"),
        h("input.code", {
          ...field.VERBATIM,
          type: "text",
          name: "code",
          autocapitalize: "characters",
          placeholder: "XXXX-XXXX",
          required: true,
          autofocus: true,
        }),
      ),
      field.labelled(
        t("setup.claim.password"),
        h("input", {
          type: "password",
          name: "password",
          autocomplete: "new-password",
          minlength: LEAST,
          required: true,
        }),
        { hint: t("setup.password.hint", { least: LEAST }) },
      ),
      h("p.problem", { role: "alert" }, problem),
      h("button.primary", { "aria-busy": Boolean(busy) }, t("setup.next")),
      field.button(t("setup.claim.skip"), skip, "plain"),
    ),
  );
