// What the rest of the page needs of the set-up.

import { redraw } from "../lib/screen.js";
import { claimView } from "./password.js";
import { loadState, store } from "./store.js";
import { wizardView } from "./wizard.js";

export { settingsView } from "./settings.js";

let wasLocked = null;
let knowsPassword = false;

/** The screen that takes the whole page's place, if any: the code's form, or the wizard. */
export function setupScreen({ home, locked, canLogOut }) {
  if (locked !== wasLocked) loadState();
  wasLocked = locked;
  const wantsCode = locked || (home && !canLogOut); // or there is no password yet
  if (wantsCode && store.state?.code_waits && !knowsPassword) {
    return claimView(() => {
      knowsPassword = true;
      redraw();
    });
  }
  if (locked || !home || !store.state || store.state.absent) return null;
  const isNew = home.devices.length === 0 && home.prices.length === 0 && !home.battery;
  if (isNew && !location.hash) location.replace("#setup");
  return location.hash.split("/")[0] === "#setup" ? wizardView(home) : null;
}
