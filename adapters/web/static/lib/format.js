// Times, money and words. Times are in the home's zone and by its clock, never the browser's.

export const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const LOCALE = "en-GB";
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

let home, wallFormat, moneyFormat;

export function configure(next) {
  if (next.timezone !== home?.timezone || next.currency !== home?.currency) {
    const [day, month, hour, minute] = Array(4).fill("2-digit");
    wallFormat = new Intl.DateTimeFormat(LOCALE, {
      timeZone: next.timezone,
      hourCycle: "h23",
      year: "numeric",
      month,
      day,
      hour,
      minute,
    });
    const currency = /^[A-Z]{3}$/.test(next.currency) ? next.currency : "XXX";
    moneyFormat = new Intl.NumberFormat(LOCALE, {
      style: "currency",
      currency,
      currencyDisplay: "narrowSymbol",
    });
  }
  home = next;
}

/** The home's date and time at a moment, as "2026-03-01" and "07:00". */
function wall(moment) {
  const parts = wallFormat.formatToParts(new Date(moment)).map(({ type, value }) => [type, value]);
  const { year, month, day, hour, minute } = Object.fromEntries(parts);
  return { date: `${year}-${month}-${day}`, time: `${hour}:${minute}` };
}

const calendar = (options) => {
  const format = new Intl.DateTimeFormat(LOCALE, { ...options, timeZone: "UTC" });
  return (date) => format.format(new Date(date)).replace(",", "");
};

export const clock = (moment) => wall(moment).time;
export const dateOf = (moment) => wall(moment).date;
export const addDays = (date, days) =>
  new Date(Date.parse(date) + days * DAY).toISOString().slice(0, 10);
export const weekday = calendar({ weekday: "short" });
export const shortDate = calendar({ weekday: "short", day: "numeric", month: "short" });
export const monthName = calendar({ month: "long", year: "numeric" });
export const shortMonth = calendar({ month: "short" });
const fullDate = calendar({ day: "numeric", month: "short", year: "numeric" });

export function dayName(date) {
  if (!home.now) return fullDate(date);
  const ahead = (Date.parse(date) - Date.parse(dateOf(home.now))) / DAY;
  const near = { "-1": "yesterday", 0: "today", 1: "tomorrow" }[ahead];
  return near ?? (Math.abs(ahead) < 180 ? shortDate(date) : fullDate(date));
}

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

export const number = (value, digits = 1) =>
  minus(value.toLocaleString(LOCALE, { maximumFractionDigits: digits }).replace(/^-0$/, "0"));
export const kwh = (value) => `${number(value, value < 100 ? 1 : 0)}\u00a0kWh`;
export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;

/** The smallest sum that is shown, such as 0.01. */
export const coin = () => 10 ** -moneyFormat.resolvedOptions().maximumFractionDigits;
export const money = (value) => minus(moneyFormat.format(Math.abs(value) < coin() / 2 ? 0 : value));

/** Prices per kWh are in cents, or the like, where people quote them so. */
// A past job may have been booked in a currency that the home no longer has.
export const moneyIn = (value, currency) =>
  !currency || currency === home.currency
    ? money(value)
    : minus(new Intl.NumberFormat(LOCALE, { style: "currency", currency }).format(value));
export const priceUnit = () => `${SMALL_UNITS[home.currency] ?? home.currency}/kWh`;
export const priceScale = () => (SMALL_UNITS[home.currency] ? 100 : 1);
export function price(value) {
  const digits = priceScale() === 1 ? 2 : 1;
  return minus((value * priceScale()).toFixed(digits).replace(/^-(?=[0.]+$)/, ""));
}

const minus = (text) => text.replace("-", "−");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const sentence = (text) => text && capital(text) + (/[.!?…]$/.test(text) ? "" : ".");

/** A config key such as "water-heater" reads as "Water heater"; any other name stays as it is. */
export const title = (name) =>
  /^[a-z0-9]+([-_ ][a-z0-9]+)*$/.test(name) ? capital(name.replace(/[-_]/g, " ")) : name;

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
