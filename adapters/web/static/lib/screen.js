// When the page is redrawn, and the two things that float above it: a toast and a dialog.

import { h, patch } from "./dom.js";

const TOAST_MS = 4000;
const PRESS_MS = 3000; // a press whose end we never hear of must not freeze the page

let view,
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

/** Asks in a dialog, which stays open and says why if `submit(formData)` throws. */
export function ask({ title, body, action, danger = false, submit }) {
  const dialog = document.getElementById("dialog");
  let busy = false;
  async function onsubmit(event) {
    event.preventDefault();
    if (busy) return;
    busy = true;
    try {
      await submit(new FormData(event.target));
      dialog.close();
    } catch (error) {
      show(error.message);
    }
    busy = false;
  }
  const show = (problem) =>
    patch(
      dialog,
      h(
        "form",
        { onsubmit },
        h("h2", { id: "dialog-title" }, title),
        body,
        h("p.problem", { role: "alert" }, problem),
        h(
          "div.actions",
          h("button", { type: "button", onclick: () => dialog.close() }, "Close"),
          h("button", { class: danger ? "danger" : "primary" }, action),
        ),
      ),
    );
  patch(dialog, []);
  show();
  dialog.onpointerdown = (event) => event.target === dialog && dialog.close();
  dialog.showModal();
}
