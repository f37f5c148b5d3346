// Labelled fields. Each shows one key of a table, and removes that key when it is left empty.

import { h } from "../lib/dom.js";
import { priceScale, priceUnit } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { redraw } from "../lib/screen.js";
import { speech, t } from "../lib/words.js";
import { isHidden } from "./draft.js";

const SECONDS = { d: 86400, h: 3600, m: 60, s: 1 };
export const NIGHT = "22:00-07:00";
export const VERBATIM = { autocapitalize: "none", autocomplete: "off", spellcheck: "false" };

export function labelled(label, control, { hint, unit, key = label } = {}) {
  return h(
    "label.field",
    { key },
    h("span", label),
    h("span.control", control, unit && h("span.unit", unit)),
    hint && h("small", hint),
  );
}

/** `show` turns the value into text, and `read` back; `read` throws what is wrong with it. */
function input(table, key, label, options) {
  const { hint, unit, show = String, read = (text) => text, after, ...attributes } = options;
  const [id, { typed }, value] = [table.id(key), table.draft, table.get(key)];
  function oninput({ target }) {
    const text = target.value.trim();
    try {
      table.set(key, text ? read(text) : undefined);
      target.setCustomValidity("");
      after?.();
    } catch (error) {
      target.setCustomValidity(error.message);
    }
    typed.set(id, target.value);
  }
  const text = typed.get(id) ?? (value === undefined ? "" : show(value));
  const control = h("input", { type: "text", ...attributes, value: text, oninput });
  return labelled(label, control, { hint, unit, key: id });
}

export const text = (table, key, label, options = {}) => input(table, key, label, options);

export const verbatim = (table, key, label, options = {}) =>
  input(table, key, label, { ...VERBATIM, ...options });

const rounded = (value) => Number(value.toPrecision(10));
const written = (value) =>
  value.toLocaleString(speech.language, { maximumFractionDigits: 6, useGrouping: false });

/** It takes a point or a comma, in any language. `scale` is what is shown for a stored 1. */
export function number(table, key, label, options = {}) {
  const { min = 0, max = 1000, scale = 1, usual, from = Number, to = rounded, ...rest } = options;
  function read(text) {
    const value = Number(text.replace(",", ".").replace("−", "-"));
    if (!(value >= min && value <= max)) throw new Error(t("setup.field.range", { min, max }));
    return to(value / scale);
  }
  const show = (value) => written(from(value) * scale);
  const placeholder = usual === undefined ? null : show(usual);
  const inputmode = min < 0 ? null : "decimal"; // that keyboard may have no minus
  return input(table, key, label, {
    inputmode,
    autocomplete: "off",
    placeholder,
    show,
    read,
    ...rest,
  });
}

/** In cents or the like, as a bill has it. */
export function price(table, key, label, options = {}) {
  const scale = priceScale();
  return number(table, key, label, { min: -1000, scale, unit: priceUnit(), ...options });
}

const hoursIn = (text) =>
  [...text.matchAll(/([\d.]+)\s*([dhms])/g)].reduce((sum, [, n, u]) => sum + n * SECONDS[u], 0) /
  3600;

function asDuration(hours) {
  const minutes = Math.round(hours * 60);
  return minutes % 60 ? `${minutes}m` : `${minutes / 60}h`;
}

export function hours(table, key, label, options = {}) {
  const from = (text) => Math.round(hoursIn(text) * 100) / 100;
  const unit = t("setup.unit.hours");
  return number(table, key, label, { min: 0.1, max: 168, unit, from, to: asDuration, ...options });
}

/** A stored secret is never shown, and stays unless another is typed. */
export function secret(table, key, label, options = {}) {
  const kept = isHidden(table.stored(key)) && !table.moved && table.stored() && table.get();
  const restore = () => kept && table.get(key) === undefined && table.set(key, table.stored(key));
  return input(table, key, label, {
    type: "password",
    autocomplete: "new-password",
    ...options,
    required: options.required && !kept,
    placeholder: kept ? t("setup.field.stored") : null,
    show: (value) => (isHidden(value) ? "" : value),
    after: restore,
  });
}

/** "7:00" and "07:00:00" as a time field wants them. */
export function clockTime(value) {
  const [, hour, minute] = /^(\d+):(\d\d)/.exec(value?.trim() ?? "") ?? [];
  return hour ? `${String(hour % 24).padStart(2, "0")}:${minute}` : "";
}

export function timeInput(label, value, onchange, { required = true, ...options } = {}) {
  const oninput = ({ target }) => onchange(target.value);
  const control = h("input", { type: "time", value: clockTime(value), required, oninput });
  return labelled(label, control, options);
}

export const time = (table, key, label, { usual, ...options } = {}) =>
  timeInput(label, table.get(key) ?? usual, (at) => table.set(key, at || undefined), options);

/** Hours of each day, such as "22:00-07:00". */
export function span(table, key, usual) {
  const ends = () => (table.get(key) ?? usual).split(/[-–]/);
  const set = (end) => (at) =>
    table.set(
      key,
      ends()
        .map((old, n) => (n === end ? at : old))
        .join("-"),
    );
  return row(
    timeInput(t("setup.field.from"), ends()[0], set(0)),
    timeInput(t("setup.field.until"), ends()[1], set(1)),
  );
}

/** `choices` are pairs of a value and its name. A value that is not among them is kept. */
export function dropdown(label, value, choices, onchange, { required, ...options } = {}) {
  const [known, chosen] = [choices.some(([each]) => each === value), value ?? ""];
  const all = known ? choices : [[chosen, chosen || t("setup.field.choose")], ...choices];
  const control = h(
    "select",
    { value: chosen, required, onchange: ({ target }) => onchange(target.value) },
    all.map(([each, name]) => h("option", { key: `${each}`, value: each }, name)),
  );
  return labelled(label, control, options);
}

export function select(table, key, label, choices, { usual, read = String, ...options } = {}) {
  const set = (value) => table.set(key, value ? read(value) : undefined);
  return dropdown(label, table.get(key) ?? usual, choices, set, options);
}

export function days(table) {
  const groups = ["daily", "weekdays", "weekends"].map((name) => [name, t(`setup.days.${name}`)]);
  const set = (text) => table.set("days", text === "daily" ? undefined : text.split(", "));
  return dropdown(
    t("setup.field.days"),
    [table.get("days") ?? "daily"].flat().join(", "),
    groups,
    set,
  );
}

export function toggle(label, checked, onchange, hint) {
  function change({ target }) {
    onchange(target.checked);
    redraw();
  }
  return h(
    "label.choice",
    { key: label },
    h("input", { type: "checkbox", checked: Boolean(checked), onchange: change }),
    h("span", label, hint && h("small", hint)),
  );
}

export const checkbox = (table, key, label, { usual = false, hint } = {}) =>
  toggle(
    label,
    table.get(key) ?? usual,
    (on) => table.set(key, on === usual ? undefined : on),
    hint,
  );

/** A table that is there or not. Its keys come back if it is switched off and on again. */
export function optional(parent, key, label, { hint, begin = {} }, fields) {
  const [{ ui }, id, present] = [parent.draft, parent.id(key), parent.get(key)];
  function set(on) {
    if (!on) ui[id] = present;
    parent.set(key, on ? (ui[id] ?? structuredClone(begin)) : undefined);
  }
  return [toggle(label, present, set, hint), present && fields(parent.at(key))];
}

/** Rows of a list that can be added and removed. */
export function list(table, key, { add, begin }, fields) {
  const items = table.get(key) ?? [];
  const remove = (n) =>
    table.set(
      key,
      items.filter((_, other) => other !== n),
    );
  return [
    items.map((_, n) =>
      h(
        "div.item",
        { key: table.id(key) + n },
        fields(table.at(key, n)),
        button(t("setup.field.remove_row"), () => remove(n), "plain"),
      ),
    ),
    button([icon("plus"), add], () => table.set(key, [...items, structuredClone(begin)])),
  ];
}

export const button = (label, onclick, style) =>
  h("button", { type: "button", class: style, onclick }, label);

export const row = (...fields) => h("div.side-by-side", fields);

export const group = (title, ...content) =>
  h("section.card.fields", { key: title ?? "group" }, title && h("h3", title), content);

export const note = (...content) => h("p.quiet", content);

export const warning = (text) => h("p.banner", icon("warning"), h("span", text));
