// Puts codes into words, from the same files and by the same rules as `ems/words`.
// The words arrive after the modules load: call `t` while drawing, never at a module's top.

import * as format from "./format.js";

const PLACEHOLDER = /\{(\w+)(?::(\w+))?\}/;
const APPLIANCE = "setup.appliance.";
const CHOICE = "ems.language";
const RETRY_MS = 2000;

/** The language in use, and all that there are, each by its own name. */
export const speech = { language: "en", languages: { en: "English" } };

let words = {};
let plurals = new Intl.PluralRules("en");

/** Fetches the language that was chosen here, or else the browser's. It tries until it has it. */
export async function loadWords(chosen = stored()) {
  const wanted = [chosen, ...navigator.languages].filter(Boolean);
  let answer;
  while (!answer) {
    answer = await fetch(`static/words.json?wanted=${encodeURIComponent(wanted)}`)
      .then((response) => (response.ok ? response.json() : null))
      .catch(() => null);
    if (!answer) await new Promise((resume) => setTimeout(resume, RETRY_MS));
  }
  const { language, languages } = answer;
  words = answer.words;
  Object.assign(speech, { language, languages });
  plurals = new Intl.PluralRules(language);
  document.documentElement.lang = language;
  const locale = navigator.languages.find((tag) => tag.split("-")[0] === language) ?? language;
  format.setLocale(locale, language === "en" ? new Map() : applianceNames());
}

function applianceNames() {
  const codes = Object.keys(words).filter((code) => code.startsWith(APPLIANCE));
  const names = codes.map((code) => [code.slice(APPLIANCE.length), words[code]]);
  return new Map([...names, ["battery", t("page.battery.name")]]);
}

/** Changes the language for this browser. Redraw once it resolves. */
export function chooseLanguage(language) {
  try {
    localStorage.setItem(CHOICE, language);
  } catch {
    // Without storage, the choice lasts until the page is closed.
  }
  return loadWords(language);
}

function stored() {
  try {
    return localStorage.getItem(CHOICE);
  } catch {
    return null;
  }
}

export const has = (code) => code in words || `${code}.other` in words;

/** A code's sentence. A value named `count` picks its plural form. */
export const t = (code, values = {}) => rich(code, values).join("");

/** A reason from the daemon, `{ code, values }`, in words. */
export const say = (reason) => (reason ? t(reason.code, reason.values) : "");

/** As `t`, but as children for `h`, so that a value may be an element. */
export function rich(code, values = {}) {
  const form = typeof values.count === "number" && plurals.select(values.count);
  const plural = form && (words[`${code}.${form}`] ?? words[`${code}.other`]);
  const pieces = (plural || (words[code] ?? code)).split(PLACEHOLDER);
  return pieces.flatMap((piece, index) =>
    index % 3 === 0 ? piece : index % 3 === 1 ? write(values[piece], pieces[index + 1]) : [],
  );
}

/** Times come as Unix seconds or as ISO text, and durations as seconds. */
function write(value, style) {
  if (value == null) return "";
  if (value.tag) return value;
  if (value.code) return say(value);
  const moment = typeof value === "number" ? value * 1000 : value;
  if (style === "time") return time(moment);
  if (style === "date") return format.dayName(format.dateOf(moment));
  if (style === "device") return format.deviceName(value);
  if (typeof value !== "number") return String(value);
  if (style === "money") return format.money(value);
  if (style === "price") return `${format.price(value)}\u00a0${format.priceUnit()}`;
  if (style === "duration") return format.span(value / 3600);
  return format.number(value, 2);
}

/** The clock alone today, and with the day on any other. It reads well after "at" or "by". */
function time(moment) {
  const [clock, date] = [format.clock(moment), format.dateOf(moment)];
  if (format.isToday(date)) return clock;
  return t("page.time_on_day", { clock, day: format.dayName(date) });
}
