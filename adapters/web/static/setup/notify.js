// Notifications to a phone.

import { h } from "../lib/dom.js";
import { toast } from "../lib/screen.js";
import { rich, t } from "../lib/words.js";
import { isHidden } from "./draft.js";
import { attempt } from "./editor.js";
import * as field from "./fields.js";
import { send, store } from "./store.js";

const EVENING = "20:00";

/** Whoever knows an ntfy topic can read it, so it must not be one that can be guessed. */
function newTopic() {
  const letters = "abcdefghijkmnpqrstuvwxyz23456789";
  const random = [...crypto.getRandomValues(new Uint8Array(14))];
  return `https://ntfy.sh/ems-${random.map((byte) => letters[byte % letters.length]).join("")}`;
}

function fields(table) {
  const kind = table.get("kind") ?? "ntfy";
  const isOn = (key) => ![false, "none"].includes(table.get(key));
  const kinds = [
    ["ntfy", t("setup.notify.ntfy")],
    ["webhook", "Webhook"],
  ];
  const switcher = (key) => (on) => table.set(key, on ? undefined : false);
  const topic = table.get("url")?.split?.("/").at(-1); // only of an address that is not yet stored
  const stored = isHidden(table.stored("url"));
  const restore = () => stored && !table.get("url") && table.set("url", table.stored("url"));
  function setKind(chosen) {
    table.set("kind", chosen === "ntfy" ? undefined : chosen);
    if (!stored) table.set("url", chosen === "ntfy" ? newTopic() : undefined);
  }
  const test = () =>
    attempt(async () => {
      await send("setup/try-notify", { patch: table.draft.patch });
      toast(t("setup.notify.sent"));
    });
  return [
    field.dropdown(t("setup.notify.kind"), kind, kinds, setKind),
    field.verbatim(table, "url", t("setup.field.address"), {
      type: "url",
      required: !stored,
      placeholder: stored ? t("setup.field.stored") : "https://…",
      show: (url) => (isHidden(url) ? "" : url),
      after: restore,
    }),
    kind === "ntfy" &&
      topic &&
      field.note(rich("setup.notify.subscribe", { topic: h("code", topic) })),
    field.secret(table, "token", t("setup.notify.token")),
    field.button(t("setup.notify.test"), test),
    h("hr"),
    field.toggle(t("setup.notify.ratings"), isOn("rate_at"), switcher("rate_at")),
    isOn("rate_at") && field.time(table, "rate_at", t("setup.notify.at"), { usual: EVENING }),
    field.checkbox(table, "faults", t("setup.notify.faults"), { usual: true }),
    field.toggle(t("setup.notify.quiet"), isOn("quiet"), switcher("quiet")),
    isOn("quiet") && field.span(table, "quiet", field.NIGHT),
  ];
}

export const notify = {
  title: () => t("setup.notify.title"),
  fields(draft) {
    const page = store.settings.app ? undefined : location.href.split("#")[0];
    const begin = { url: (draft.ui.topic ??= newTopic()), page };
    const about = { hint: t("setup.notify.hint"), begin };
    return field.group(
      null,
      field.optional(draft.at(), "notify", t("setup.notify.use"), about, fields),
    );
  },
};
