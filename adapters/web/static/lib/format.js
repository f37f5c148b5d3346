// Times, money and words. Times are in the home's zone and by its clock, never the browser's.

export const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const SMALL_UNITS = {
  EUR: "ct",
  GBP: "p",
  USD: "¢",
  AUD: "¢",
  NZD: "¢",
  CAD: "¢",
  CHF: "Rp",
  SEK: "öre",
  NOK: "øre",
  DKK: "øre",
  PLN: "gr",
};

let locale = "en-GB";
let home = { timezone: "UTC", currency: "EUR", devices: [] }; // until the daemon has spoken
let usualNames = new Map();
const formats = new Map();

/** `names` has this language's words for ids such as "dishwasher". */
export function setLocale(tag, names) {
  usualNames = names;
  locale = tag === "en" ? "en-GB" : tag;
  formats.clear();
}

export function configure(next) {
  if (next.timezone !== home.timezone || next.currency !== home.currency) formats.clear();
  home = next;
}

/** Making a format is slow, so each is kept. */
function intl(kind, options, tag = locale) {
  const key = JSON.stringify([kind, options, tag]);
  if (!formats.has(key)) formats.set(key, new Intl[kind](tag, options));
  return formats.get(key);
}

const TWO = "2-digit";
const WALL = { hourCycle: "h23", year: "numeric", month: TWO, day: TWO, hour: TWO, minute: TWO };

/** The home's date and time at a moment, as "2026-03-01" and "07:00" in any language. */
export function wall(moment) {
  const format = intl("DateTimeFormat", { ...WALL, timeZone: home.timezone }, "en-GB");
  const parts = format.formatToParts(new Date(moment)).map(({ type, value }) => [type, value]);
  const { year, month, day, hour, minute } = Object.fromEntries(parts);
  return { date: `${year}-${month}-${day}`, time: `${hour}:${minute}` };
}

const calendar = (options) => (date) =>
  intl("DateTimeFormat", { ...options, timeZone: "UTC" })
    .format(new Date(date))
    .replace(",", "");

/** A time of day such as "07:00", as it is written here. Many a browser in Europe is set to
 * American English, so "AM" and "PM" are kept for homes outside it. */
export function timeOfDay(time) {
  const cycle = home.timezone.startsWith("Europe/") || home.timezone === "UTC" ? "h23" : undefined;
  const format = intl("DateTimeFormat", { timeStyle: "short", hourCycle: cycle, timeZone: "UTC" });
  return format.format(new Date(`2000-01-01T${time.padStart(5, "0")}Z`));
}

export const clock = (moment) => timeOfDay(wall(moment).time);
export const dateOf = (moment) => wall(moment).date;
export const isToday = (date) => Boolean(home.now) && date === dateOf(home.now);
export const addDays = (date, days) =>
  new Date(Date.parse(date) + days * DAY).toISOString().slice(0, 10);
export const weekday = calendar({ weekday: "short" });
/** The short name of a day of the week, with Monday as 0. */
export const weekdayAt = (index) => weekday(addDays("2024-01-01", index));
export const shortDate = calendar({ weekday: "short", day: "numeric", month: "short" });
export const monthName = calendar({ month: "long", year: "numeric" });
export const shortMonth = calendar({ month: "short" });
const fullDate = calendar({ day: "numeric", month: "short", year: "numeric" });

export function dayName(date) {
  if (!home.now) return fullDate(date);
  const ahead = (Date.parse(date) - Date.parse(dateOf(home.now))) / DAY;
  if (Math.abs(ahead) <= 1) {
    return intl("RelativeTimeFormat", { numeric: "auto" }).format(ahead, "day");
  }
  return Math.abs(ahead) < 180 ? shortDate(date) : fullDate(date);
}

export const dayAndClock = (moment) => ({ day: dayName(dateOf(moment)), clock: clock(moment) });
export const when = (moment) => `${dayName(dateOf(moment))} ${clock(moment)}`;

export function span(hours) {
  const minutes = Math.round(Math.abs(hours) * 60);
  const parts = [
    [Math.floor(minutes / 60), "h"],
    [minutes % 60, "min"],
  ];
  return (
    parts
      .filter(([count]) => count)
      .map((part) => part.join("\u00a0"))
      .join("\u00a0") || "0 min"
  );
}

export const number = (value, digits = 1) => decimal(value, { maximumFractionDigits: digits });
export const fixed = (value, digits) =>
  decimal(value, { minimumFractionDigits: digits, maximumFractionDigits: digits });
const decimal = (value, options) =>
  minus(intl("NumberFormat", options).format(value)).replace(/^−(?=[0.,]+$)/, "");
export const kwh = (value) => `${number(value, value < 100 ? 1 : 0)}\u00a0kWh`;
export const power = (watts) =>
  watts < 1000 ? `${number(watts, 0)}\u00a0W` : `${number(watts / 1000)}\u00a0kW`;
export const percent = (share) => intl("NumberFormat", { style: "percent" }).format(share);
export const listed = (names) => intl("ListFormat", {}).format(names);

function moneyFormat() {
  const currency = /^[A-Z]{3}$/.test(home.currency) ? home.currency : "XXX";
  return intl("NumberFormat", { style: "currency", currency, currencyDisplay: "narrowSymbol" });
}

/** The smallest sum that is shown, such as 0.01. */
export const coin = () => 10 ** -moneyFormat().resolvedOptions().maximumFractionDigits;
export const money = (value) =>
  minus(moneyFormat().format(Math.abs(value) < coin() / 2 ? 0 : value));

// A past job may have been booked in a currency that the home no longer has.
export const moneyIn = (value, currency) =>
  !currency || currency === home.currency
    ? money(value)
    : minus(intl("NumberFormat", { style: "currency", currency }).format(value));

/** Prices per kWh are in cents, or the like, where people quote them so. */
export const priceUnit = () => `${SMALL_UNITS[home.currency] ?? home.currency}/kWh`;
export const priceScale = () => (SMALL_UNITS[home.currency] ? 100 : 1);
export const price = (value) => fixed(value * priceScale(), priceScale() === 1 ? 2 : 1);

const minus = (text) => text.replace("-", "−");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const sentence = (text) => text && capital(text) + (/[.!?…]$/.test(text) ? "" : ".");

/** A config key such as "water-heater" reads as "Water heater"; any other name stays as it is. */
export const title = (name) =>
  /^[a-z0-9]+([-_ ][a-z0-9]+)*$/.test(name) ? capital(name.replace(/[-_]/g, " ")) : name;

/** What people call the device with this id. */
export function deviceName(name) {
  const label = home.devices?.find((device) => device.name === name)?.label;
  return label && label !== name ? label : (usualNames.get(name) ?? title(name));
}

/** Rounds sums in millionths to whole coins that add up to `total`, by the largest remainders. */
export function shares(micros, total) {
  const size = Math.round(coin() * 1e6);
  const coins = micros.map((micro) => Math.floor(micro / size));
  const spare = Math.round(total / coin()) - coins.reduce((sum, each) => sum + each, 0);
  const rest = (index) => micros[index] - coins[index] * size;
  const order = [...micros.keys()].filter(rest).sort((a, b) => rest(b) - rest(a));
  for (const index of order.slice(0, Math.max(spare, 0))) coins[index] += 1;
  return coins.map((each) => each * coin());
}
