// A form's own copy of the tables. Only what differs from the file is sent, as a merge patch.

import { redraw } from "../lib/screen.js";

const ADDRESS = ["url", "source"];
const SECRETS = ["password", "token"];

export const isHidden = (value) => value?.hidden === true;
export const isTable = (value) => value?.constructor === Object && !isHidden(value);
const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);
const dig = (tables, path) => path.reduce((table, key) => table?.[key], tables);
const hasMoved = (old, now) => ADDRESS.some((key) => !same(old?.[key], now?.[key]));

export class Draft {
  typed = new Map(); // fields' text as it was typed, such as "0," on the way to "0,5"
  ui = {}; // what a form remembers that is no setting
  changes = 0;

  constructor({ tables, version }) {
    Object.assign(this, { old: tables, now: structuredClone(tables), version });
  }

  at = (...path) => new Table(this, path);

  get patch() {
    return difference(this.old, this.now);
  }

  /** Moves the form onto newer settings. Where both changed a key, the newer settings win. */
  rebase({ tables, version }) {
    const mine = merged(this.old, this.patch);
    const now = structuredClone(merged(mine, difference(this.old, tables)));
    Object.assign(this, { old: tables, now, version });
    this.typed.clear();
  }
}

/** One table or list of a draft, which need not exist until something is set in it. */
class Table {
  constructor(draft, path) {
    Object.assign(this, { draft, path });
  }

  at = (...path) => new Table(this.draft, [...this.path, ...path]);
  get = (...keys) => dig(this.draft.now, [...this.path, ...keys]);
  stored = (...keys) => dig(this.draft.old, [...this.path, ...keys]);
  id = (key) => JSON.stringify([...this.path, key]);

  /** Whether it has a new address, to which its stored secrets will not go. */
  get moved() {
    return hasMoved(this.stored(), this.get());
  }

  /** `undefined` removes the key. */
  set(key, value) {
    const stem = this.id(key).slice(0, -1);
    for (const id of this.draft.typed.keys()) if (id.startsWith(stem)) this.draft.typed.delete(id);
    if (value === undefined) delete this.get()?.[key];
    else this.path.reduce((table, name) => (table[name] ??= {}), this.draft.now)[key] = value;
    this.draft.changes += 1;
    redraw();
  }

  assign(keys) {
    for (const [key, value] of Object.entries(keys)) this.set(key, structuredClone(value));
  }
}

function difference(old, now) {
  const patch = {};
  for (const key of new Set([...Object.keys(old), ...Object.keys(now)])) {
    const [before, after] = [old[key], now[key]];
    if (after === undefined) patch[key] = null;
    else if (isTable(after)) {
      const inner = difference(isTable(before) ? before : {}, after);
      if (Object.keys(inner).length) patch[key] = inner;
    } else if (!same(before, after)) patch[key] = after;
    else if (isHidden(after) && SECRETS.includes(key) && hasMoved(old, now)) patch[key] = null;
  }
  return patch;
}

function merged(tables, patch) {
  const result = { ...tables };
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) delete result[key];
    else if (isTable(value)) result[key] = merged(isTable(result[key]) ? result[key] : {}, value);
    else result[key] = value;
  }
  return result;
}
