// The whole page, while the daemon has no usable settings.

import { live } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { mount } from "../lib/screen.js";
import { loadWords, t } from "../lib/words.js";
import { loginView } from "../views/login.js";
import { connection } from "./connection.js";
import { editorView, goBack, withSettings } from "./editor.js";
import { group, note, warning } from "./fields.js";
import { setupScreen } from "./index.js";
import { loadState, store } from "./store.js";
import { frame, welcome } from "./wizard.js";

const LOOK_MS = 1500;

/** The first file must say how plugs are reached, which an installer would have known. */
const firstFile = {
  ...welcome,
  fields: (draft) => [
    welcome.fields(draft),
    !store.settings.app && [
      h("h3.label.intro", t("setup.connection.lead")),
      connection.fields(draft),
    ],
  ],
  incomplete: ({ now }) => !(store.settings.app || now.mqtt || now.homeassistant?.url),
};

const withoutFile = ({ missing, can_go_back: wasThere }) =>
  missing
    ? [
        wasThere && group(t("setup.missing.title"), note(t("setup.missing.text")), goBack()),
        editorView(firstFile, { next: "#setup/prices", action: t("setup.next") }),
      ]
    : h("p.searching", t("setup.starting"));

function page() {
  if (!live.locked) return frame(null, h("div.setup", withSettings(withoutFile)));
  return [h("div.setup.notice", warning(t("setup.standing_by"))), setupScreen(live) ?? loginView()];
}

async function watch() {
  await loadState();
  if (store.state && !store.state.standby) location.reload();
  else setTimeout(watch, LOOK_MS);
}

await Promise.all([loadWords(), loadState()]);
mount(page);
watch();
