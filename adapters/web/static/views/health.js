// What `ems check` finds, the latest warnings, and a backup.

import { call, resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { capital, deviceName, sentence, when } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { dotted } from "../lib/parts.js";
import { redraw } from "../lib/screen.js";
import { has, say, t } from "../lib/words.js";

const VERDICTS = { FAIL: "warning", note: "note", ok: "check" }; // worst first, with their icons

const warnings = resource();
let check = null; // { busy, findings, problem }

addEventListener("hashchange", () => check?.busy || (check = null));

export function healthView(home) {
  if (!check) runCheck();
  const version = JSON.stringify([home.now?.slice(0, 16), home.devices.map((d) => d.warnings)]);
  return h(
    "div.stack.narrow",
    findingsCard(home),
    warningsCard(warnings("api/warnings", version + home.warnings).value?.warnings),
    h(
      "section.card.total",
      h("h2", t("page.health.backup")),
      h("p.quiet", t("page.health.backup_hint")),
      h(
        "a.button",
        { href: "api/backup", download: "" },
        icon("download"),
        t("page.health.download"),
      ),
    ),
  );
}

async function runCheck() {
  check = { ...check, busy: true };
  redraw();
  check = await call("api/check", null, { patient: true }).catch(({ message }) => ({
    problem: message,
  }));
  redraw();
}

function findingsCard(home) {
  const { busy, findings = [], problem } = check;
  const count = findings.filter(({ verdict }) => verdict === "FAIL").length;
  const verdict = count > 0 ? t("page.health.faults", { count }) : t("page.health.well");
  const row = ({ verdict: kind, subject, why }) =>
    h(
      "li.finding",
      { class: kind.toLowerCase() },
      icon(VERDICTS[kind]),
      h(
        "div",
        h("h3", subjectName(home, subject), h("span.unseen", `: ${t(`page.verdict.${kind}`)}`)),
        h("p.quiet", withCode(sentence(say(why)))),
      ),
    );
  return h(
    "section.card.total",
    { "aria-busy": Boolean(busy) },
    h(
      "div.heading",
      h("h2", { "aria-live": "polite" }, busy ? t("page.health.checking") : (problem ?? verdict)),
      h("button", { onclick: runCheck, disabled: busy }, t("page.health.again")),
    ),
    h(
      "ul.rows",
      Object.keys(VERDICTS).map((kind) => findings.filter((f) => f.verdict === kind).map(row)),
    ),
  );
}

function subjectName(home, subject) {
  const isDevice = home.devices.some(({ name }) => name === subject);
  const code = `page.subject.${subject}`;
  return !isDevice && has(code) ? t(code) : deviceName(subject);
}

const withCode = (text) => text.split("`").map((part, n) => (n % 2 ? h("code", part) : part));

const warningsCard = (recent) =>
  h(
    "section.card.total",
    h("h2", t("page.health.warnings")),
    recent?.length === 0 && h("p.quiet", t("page.health.no_warnings")),
    recent?.length > 0 &&
      h(
        "ul.rows",
        recent.map(({ time, device, why }) =>
          h(
            "li.warned",
            h("span.quiet", dotted(capital(when(time)), device && deviceName(device))),
            sentence(say(why)),
          ),
        ),
      ),
  );
