// The frame of every form: it loads the settings, holds the draft, saves, and says what went wrong.
//
// An editor has functions of the draft: `title` and `fields`, and if need be `lead`, `prepare`,
// `incomplete` (it cannot be saved yet), `result` (a line above the button), `remove` (a button)
// and `saved` (what follows saving).

import { connect } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { icon } from "../lib/icons.js";
import { empty, loading } from "../lib/parts.js";
import { redraw, toast } from "../lib/screen.js";
import { rich, t } from "../lib/words.js";
import { Draft } from "./draft.js";
import { button, warning } from "./fields.js";
import { loadSettings, save, send, store } from "./store.js";

let visit = null; // what belongs to the present address

addEventListener("hashchange", () => (visit = null));

export const command = (text) => h("code", text);

/** Draws `view` once the file has been read for this visit, or says why it cannot be changed. */
export function withSettings(view) {
  if (!visit || (store.failure?.status === 401 && visit.loaded)) {
    const mine = (visit = {});
    loadSettings().then(() => (mine.loaded = true));
  }
  const { settings, failure } = store;
  if (!visit.loaded) return loading();
  if (failure?.status === 404) return empty("settings", t("setup.absent"), t("setup.absent_text"));
  if (failure?.status === 403) {
    const how = rich("setup.claim.get_code", { command: command("sudo ems code") });
    return empty("lock", t("setup.needs_password"), failure.message, " ", how);
  }
  if (failure) return [warning(failure.message), button(t("setup.try_again"), loadSettings)];
  return settings.problem ? brokenCard(settings) : view(settings);
}

function brokenCard({ problem, path, app }) {
  const next = store.state?.standby ? "setup.broken.standing" : "setup.broken.running";
  return h(
    "section.card.fields",
    h("h2", t("setup.broken.title")),
    h("p", t(next)),
    h(
      "div.cause",
      problem.split("\n").map((line) => h("p", line)),
    ),
    h("p", rich(app ? "setup.broken.edit_app" : "setup.broken.edit", { path: command(path) })),
    goBack(),
  );
}

export function goBack() {
  const { can_go_back: possible, version } = store.settings;
  async function act() {
    await attempt(async () => (store.settings = await send("setup/go-back", { version })));
  }
  return (
    possible && [
      button(t("setup.broken.go_back"), act, "primary"),
      version && h("p.quiet", t("setup.broken.kept")),
      problem(),
    ]
  );
}

/** One thing at a time. If it throws, the form says why. */
export async function attempt(work) {
  const mine = visit;
  if (mine.busy) return;
  Object.assign(mine, { busy: true, problem: null });
  redraw();
  try {
    await work();
  } catch (error) {
    Object.assign(mine, { problem: error.message, problemAt: mine.draft?.changes });
  }
  mine.busy = false;
  redraw();
}

/** It goes as soon as something is changed. */
export const problem = () =>
  h("p.problem", { role: "alert" }, visit.problemAt === visit.draft?.changes && visit.problem);

const backLink = (href) =>
  h("a.button.back", { href, "aria-label": t("setup.back") }, icon("left"));

export const heading = (title, back, lead) =>
  h(
    "header.setup-heading",
    h("div", back && backLink(back), h("h2", title)),
    lead && h("p.quiet", lead),
  );

/** Saves the draft, and goes on to the address `next`. */
export async function commit(editor, draft, next) {
  const { patch, version } = draft;
  try {
    if (Object.keys(patch).length) await save(patch, version);
  } catch (error) {
    if (error.status === 409 && store.settings?.tables) draft.rebase(store.settings);
    throw error;
  }
  await editor.saved?.(draft);
  if (!store.state?.standby) await connect();
  location.hash = next;
}

export const editorView = (editor, { back, next = back, action = t("setup.save"), done }) =>
  withSettings((settings) => {
    if (!visit.draft) {
      const mine = visit;
      mine.draft = new Draft(settings);
      Promise.resolve(editor.prepare?.(mine.draft))
        .catch((error) => toast(error.message, { bad: true }))
        .then(() => (mine.ready = true))
        .then(redraw);
    }
    if (!visit.ready) return loading();
    const { draft, busy } = visit;
    function onsubmit(event) {
      event.preventDefault();
      attempt(() => commit(editor, draft, next).then(done));
    }
    // A field that is not filled in cannot be pointed at while it is folded away.
    const unfold = (form) =>
      form.querySelector(":invalid")?.closest("details")?.setAttribute("open", "");
    return h(
      "form.setup",
      { key: location.hash, onsubmit },
      heading(editor.title(draft), back, editor.lead?.(draft)),
      !settings.writable && warning(t("setup.refused.read_only", { path: settings.path })),
      editor.fields(draft),
      editor.remove?.(draft, () => commit(editor, draft, back)),
      !editor.incomplete?.(draft) &&
        h(
          "div.submit",
          editor.result?.(draft),
          problem(),
          h(
            "button.primary",
            {
              "aria-busy": Boolean(busy),
              onclick: ({ currentTarget }) => unfold(currentTarget.form),
            },
            busy ? t("setup.saving") : action,
          ),
        ),
    );
  });
