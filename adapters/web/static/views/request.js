// The dialog for a request with a finishing time, a priority or an amount.

import { command, report } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { addDays, capital, clock, dateOf, dayName, title } from "../lib/format.js";
import { ask } from "../lib/screen.js";

const MORNING = "07:00";
const DAYS_AHEAD = 7;

export function askForRequest(home, device) {
  ask({
    title: title(device.name),
    body: [timing(home), device.kind === "flexible" && amount(device), priority()],
    action: "Request",
    async submit(form) {
      // With no offset, the daemon reads the time in the home's zone.
      const by = form.get("timing") === "by" ? `${form.get("day")}T${form.get("time")}` : null;
      const events = await command(form.get("timing") === "now" ? "request-now" : "request", {
        device: device.name,
        target: by, // until then, waiting is no delay
        deadline: by,
        priority: form.has("high") ? 2 : 1,
        energy_kwh: Number(form.get("energy")) || null,
      });
      report(events, `${title(device.name)}: requested.`);
    },
  });
}

const choice = (attributes, name, hint) =>
  h("label.choice", h("input", attributes), h("span", name, hint && h("small", hint)));

function timing({ now }) {
  const radio = (value, checked) => ({ type: "radio", name: "timing", value, checked });
  const days = now && Array.from({ length: DAYS_AHEAD }, (_, n) => addDays(dateOf(now), n));
  const oninput = ({ target }) => (target.form.elements.timing.value = "by");
  return h(
    "fieldset",
    h("legend.unseen", "When"),
    now && [
      choice(radio("by", true), "Finish by"),
      h(
        "div.pair",
        h(
          "select",
          { name: "day", "aria-label": "Day", oninput },
          days.map((day, n) =>
            h(
              "option",
              { value: day, selected: n === (clock(now) < "04:00" ? 0 : 1) },
              capital(dayName(day)),
            ),
          ),
        ),
        h("input", {
          type: "time",
          name: "time",
          "aria-label": "Time",
          value: MORNING,
          required: true,
          oninput,
        }),
      ),
    ],
    choice(radio("any", !now), "No set time", "ems weighs the price against the wait."),
    choice(radio("now"), "Right now", "Whatever it costs."),
  );
}

const amount = ({ needs_energy: required }) =>
  h(
    "label.field",
    "Energy in kWh",
    h("input", {
      type: "number",
      name: "energy",
      min: 0.1,
      max: 1000,
      step: "any",
      inputmode: "decimal",
      required,
      placeholder: !required && "The usual amount",
    }),
  );

const priority = () =>
  choice(
    { type: "checkbox", name: "high" },
    "High priority",
    "Waiting would bother you more than usual.",
  );
