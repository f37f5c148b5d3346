// Savings by month, day and device. Sums are rounded together, so the parts add up on screen too.

import { barChart } from "../charts/bars.js";
import { historyVersion, resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import {
  addDays,
  coin,
  deviceName,
  kwh,
  money,
  monthName,
  number,
  percent,
  shares,
  shortDate,
  shortMonth,
} from "../lib/format.js";
import { redraw } from "../lib/screen.js";
import { avatar, dotted, empty, fact, figures, loading } from "../lib/parts.js";
import { t } from "../lib/words.js";

const allTime = resource();
const oneMonth = resource();
let month = ""; // or all time

export function savingsView(home) {
  const all = allTime("api/savings", historyVersion(home)).value;
  if (!all) return loading();
  if (all.total.jobs === 0) {
    return empty("savings", t("page.savings.none"), t("page.savings.none_hint"));
  }
  const total = Math.round(all.total.saving_micro / 1e6 / coin()) * coin();
  const months = rounded(all.months, total);
  const picked = months.find((row) => row.month === month);
  const detail = picked && oneMonth(`api/savings?month=${month}`, historyVersion(home));
  const sums = picked ?? { ...all.total, saved: total };
  const devices = picked ? detail.fresh && detail.value.devices : all.devices;
  // Each month's days add up to that month as it is shown.
  const daysOf = (row) =>
    rounded(
      all.days.filter(({ day }) => day.startsWith(row.month)),
      row.saved,
    );
  return [
    summary(sums, months),
    h(
      "div.columns",
      h(
        "div.stack",
        byDay(picked ?? months.at(-1), daysOf(picked ?? months.at(-1))),
        byMonth(months),
      ),
      h(
        "section.card",
        h("h2", t("page.savings.by_device")),
        devices ? byDevice(home, rounded(devices, sums.saved)) : loading(),
      ),
    ),
  ];
}

function rounded(rows, total) {
  const saved = shares(
    rows.map((row) => row.saving_micro),
    total,
  );
  return rows.map((row, index) => ({ ...row, saved: saved[index] }));
}

function choose(next) {
  month = next;
  redraw();
}

function summary({ saved, jobs, energy_kwh, cost_micro, saving_micro }, months) {
  const without = cost_micro + saving_micro;
  return h(
    "section.card.total",
    h(
      "div.heading",
      h(
        "div",
        h(
          "h2.label",
          month
            ? t("page.savings.in_month", { month: monthName(month) })
            : t("page.savings.so_far"),
        ),
        h("p.figure", h("b", { class: saved > 0 && "good" }, money(saved))),
      ),
      h(
        "select",
        {
          "aria-label": t("page.savings.period"),
          value: month,
          onchange: ({ target }) => choose(target.value),
        },
        h("option", { key: "", value: "" }, t("page.savings.all_time")),
        [...months]
          .reverse()
          .map((row) => h("option", { key: row.month, value: row.month }, monthName(row.month))),
      ),
    ),
    h(
      "dl.facts",
      fact(t("page.savings.jobs"), number(jobs)),
      fact(t("page.energy"), kwh(energy_kwh)),
      fact(t("page.savings.paid"), money(cost_micro / 1e6)),
      saved > 0 &&
        cost_micro > 0 &&
        fact(t("page.savings.cheaper_by"), percent(saving_micro / without)),
    ),
    h("p.quiet.small", t("page.savings.compared")),
  );
}

const sumsTable = (caption, first, rows, name) =>
  figures(
    caption,
    [first, t("page.savings.jobs"), t("page.energy"), t("page.savings.saved")],
    rows.map((row) => [name(row), number(row.jobs), kwh(row.energy_kwh), money(row.saved)]),
  );

function byDay({ month: shown, saved }, rows) {
  const bars = Array.from({ length: 31 }, (_, n) => addDays(`${shown}-01`, n))
    .filter((day) => day.startsWith(shown))
    .map((day, n) => ({
      name: shortDate(day),
      tick: n % 7 === 0 && `${n + 1} ${shortMonth(day)}`,
      value: rows.find((row) => row.day === day)?.saved ?? 0,
    }));
  return h(
    "section.card",
    h(
      "div.heading",
      h("h2", t("page.savings.by_day")),
      h("p.quiet", `${monthName(shown)}: `, h("b", money(saved))),
    ),
    barChart(bars, t("page.savings.days_of", { month: monthName(shown) })),
    sumsTable(t("page.savings.by_day"), t("page.moment.day"), rows, (row) => shortDate(row.day)),
  );
}

function byMonth(rows) {
  const every = Math.ceil(rows.length / 7);
  const bars = rows.map((row, n) => ({
    name: monthName(row.month),
    tick: (rows.length - 1 - n) % every === 0 && shortMonth(row.month),
    value: row.saved,
    dimmed: month && month !== row.month,
    onclick: () => choose(month === row.month ? "" : row.month),
  }));
  return h(
    "section.card",
    h("h2", t("page.savings.by_month")),
    barChart(bars, t("page.savings.months")),
    sumsTable(t("page.savings.by_month"), t("page.savings.month"), rows, (row) =>
      monthName(row.month),
    ),
  );
}

function byDevice(home, rows) {
  const most = Math.max(...rows.map(({ saved }) => Math.abs(saved))) || 1;
  return h(
    "ul.ranking",
    rows
      .sort((a, b) => b.saved - a.saved)
      .map(({ device, saved, jobs, energy_kwh }) =>
        h(
          "li",
          { key: device },
          avatar(home, device),
          h(
            "span.what",
            device === "peak tariff" ? t("page.peak.name") : deviceName(device),
            jobs > 0 &&
              h("small.quiet", dotted(t("page.savings.count", { count: jobs }), kwh(energy_kwh))),
          ),
          h("b", money(saved)),
          h("span.share", {
            class: saved < 0 && "loss",
            style: { "--share": Math.abs(saved) / most },
          }),
        ),
      ),
  );
}
