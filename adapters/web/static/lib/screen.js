// When the page is redrawn, and the two things that float above it: a toast and a dialog.

import { h, patch } from "./dom.js";
import { t } from "./words.js";

const TOAST_MS = 4000;
const PRESS_MS = 3000; // a press whose end we never hear of must not freeze the page

let view,
  dialogView,
  scheduled,
  pressedUntil = 0,
  toastTimer;

export function mount(render) {
  view = render;
  addEventListener("pointerdown", (event) => {
    const isControl = event.target.closest("button, a, summary");
    pressedUntil = isControl ? performance.now() + PRESS_MS : 0;
  });
  for (const type of ["pointerup", "pointercancel"]) {
    addEventListener(type, () => (pressedUntil = Math.min(pressedUntil, performance.now() + 50)));
  }
  // What a tap changed is drawn at once, or a quick second tap would act on the old page.
  addEventListener("click", () => scheduled && draw());
  redraw();
}

/** Many calls make one redraw, and none happens while a finger is on a button. */
export function redraw() {
  scheduled ??= requestAnimationFrame(() => {
    scheduled = null;
    if (performance.now() < pressedUntil) redraw();
    else draw();
  });
}

function draw() {
  if (!view) return;
  const focused = document.activeElement;
  const surrounding = focused?.parentElement?.closest("[tabindex='-1']");
  patch(document.getElementById("app"), view());
  if (dialog().open) return patch(dialog(), dialogView());
  if (focused && (!focused.isConnected || focused.disabled)) {
    const next = surrounding?.isConnected ? surrounding : document.querySelector("input, main");
    next?.focus({ preventScroll: true });
  }
}

export function toast(text, { bad = false } = {}) {
  const place = document.getElementById("toast");
  patch(place, h("p", { class: bad && "bad" }, text));
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => patch(place, []), bad ? 3 * TOAST_MS : TOAST_MS);
}

/** Asks in a dialog, which stays open and says why if `submit(formData)` throws.
 * `body` and `action` may be functions, which are called at each redraw. `other` is a second way
 * to go on, with an `action` and a `submit` of its own. Neither is open until `ready()`. */
export function ask({ title, body, action, danger = false, submit, other, ready = () => true }) {
  let busy = false;
  let problem;
  const attempt = (step) => async (event) => {
    event.preventDefault();
    if (busy || !ready()) return;
    [busy, problem] = [true, null];
    try {
      await step(new FormData(event.target.closest("form")));
      close();
    } catch (error) {
      problem = error.message;
    }
    busy = false;
    redraw();
  };
  const now = (part) => (typeof part === "function" ? part() : part);
  open(title, { onsubmit: attempt(submit) }, () => [
    now(body),
    h("p.problem", { role: "alert" }, problem),
    h(
      "div.actions",
      other && h("button.wide", { type: "button", onclick: attempt(other.submit) }, other.action),
      closeButton(),
      h("button", { class: danger ? "danger" : "primary", disabled: !ready() }, now(action)),
    ),
  ]);
}

/** A dialog of options, each `{ name, hint, choose }`. */
export function offer(title, options) {
  const option = ({ name, hint, choose }) => {
    function onclick() {
      close();
      choose();
    }
    return h("button.option", { type: "button", onclick }, name, hint && h("small", hint));
  };
  open(title, {}, () => [options.filter(Boolean).map(option), h("div.actions", closeButton())]);
}

const dialog = () => document.getElementById("dialog");
export const close = () => dialog().close();
const closeButton = () => h("button", { type: "button", onclick: close }, t("page.close"));

function open(title, listeners, content) {
  dialogView = () => h("form", listeners, h("h2", { id: "dialog-title" }, title), content());
  patch(dialog(), []);
  patch(dialog(), dialogView());
  dialog().onpointerdown = (event) => event.target === dialog() && close();
  dialog().showModal();
}
