// Language, time zone and currency.

import { redraw } from "../lib/screen.js";
import { chooseLanguage, speech, t } from "../lib/words.js";
import { dropdown, group, select } from "./fields.js";
import { send, store } from "./store.js";

const CURRENCIES = "EUR GBP SEK NOK DKK CHF PLN CZK HUF RON USD CAD AUD NZD".split(" ");

export const usualFor = (zone) => send(`setup/region?zone=${encodeURIComponent(zone)}`);
export const zoneName = (zone) => zone.split("/").at(-1).replaceAll("_", " ");

/** Nothing has been chosen yet that a guess could upset. */
const isFresh = ({ tables }) => !(tables.prices || tables.devices || tables.battery);

async function setZone(home, zone) {
  home.set("timezone", zone);
  if (isFresh(store.settings)) home.set("currency", (await usualFor(zone)).currency);
}

export const place = {
  title: () => t("setup.place.title"),
  async prepare(draft) {
    if (!isFresh(store.settings)) return;
    const [home, known] = [draft.at("home"), store.settings.timezone];
    home.set("language", speech.language);
    if (draft.old.home?.language) return;
    // A new Raspberry Pi believes that it is in London. The phone knows better.
    const here = new Intl.DateTimeFormat().resolvedOptions().timeZone;
    await setZone(home, store.settings.app || !here.includes("/") ? (known ?? "UTC") : here);
    if (home.get("timezone") === known && !home.stored("timezone")) home.set("timezone", undefined);
  },
  fields(draft) {
    const home = draft.at("home");
    const zones = Intl.supportedValuesOf("timeZone").map((zone) => [
      zone,
      zone.replaceAll("_", " "),
    ]);
    const names = new Intl.DisplayNames(speech.language, { type: "currency" });
    function setLanguage(language) {
      home.set("language", language);
      chooseLanguage(language).then(redraw);
    }
    return group(
      null,
      dropdown(
        t("setup.place.language"),
        home.get("language") ?? "en",
        Object.entries(speech.languages),
        setLanguage,
        { key: "language", hint: t("setup.place.language_hint") },
      ),
      dropdown(
        t("setup.place.zone"),
        home.get("timezone") ?? store.settings.timezone,
        zones,
        (zone) => setZone(home, zone),
      ),
      select(
        home,
        "currency",
        t("setup.place.currency"),
        CURRENCIES.map((code) => [code, `${names.of(code)} (${code})`]),
        { usual: "EUR" },
      ),
    );
  },
};
