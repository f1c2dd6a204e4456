// The typing page's settings, which the service keeps for each user.

import { field, fill, fold, h, select, setText } from "../core/dom.js";
import { action, reporting } from "../shell/dialogs.js";
import { changeSpeller, layoutOptions } from "./state.js";

const CERTAINTIES = [[0.9, "Fast: 90% sure"], [0.99, "Usual: 99% sure"], [0.999, "Careful: 99.9% sure"]];
const PAUSES = [1, 1.5, 2, 3, 4, 6, 8, 12, 20];

/** Gives a drop-down list these [value, label] options. It is left alone if it has them, since it may be open. */
function offer(list, options, value) {
  if ([...list.options].map((option) => option.value).join() !== options.map(([key]) => key).join()) {
    fill(list, options.map(([key, label]) => h("option", { value: key }, label)));
  }
  list.value = value;
}

/**
 * Returns the settings' card as `element`, `show(view)`, and `lock(locked)`, which disables those that must not change
 * during a run. `first` are controls for its top, and `buttons` for its foot. `changed` is given each new state.
 */
export function settingsCard({ layouts, selector, first, buttons }, changed) {
  let asleep = false;
  const change = (changes) => reporting(async () => changed(await changeSpeller(changes)));
  const layout = select([], "", (name) => change({ layout: name }));
  const pause = select([], "", (seconds) => change({ pause_seconds: Number(seconds) }));
  const certainty = select([], "", (level) => change({ confidence: Number(level) }));
  const prior = h("input", { type: "checkbox", onchange: () => change({ language_prior: prior.checked }) });
  const rest = action("Sleep", () => change({ asleep: !asleep }));
  const fields = h("fieldset", { class: "stack tight" },
    first, field("Layout", layout), field("Pause", pause), selector.fields,
    fold("More settings", field("Choose a key when", certainty), selector.expertFields, h("label", { class: "check" }, prior, "Favour likely letters")));
  return {
    element: h("div", { class: "card stack tight" }, fields, h("div", { class: "row small" }, rest, buttons)),
    lock: (locked) => (fields.disabled = locked),
    show({ home_layout: home, pause_seconds: seconds, confidence, language_prior: favouring, ...view }) {
      offer(layout, layoutOptions([...layouts, home].map(({ name }) => name)), home.name);
      offer(pause, [...new Set([...PAUSES, seconds])].sort((a, b) => a - b).map((n) => [n, `${n} s between keys`]), seconds);
      const known = CERTAINTIES.some(([level]) => level === confidence);
      offer(certainty, known ? CERTAINTIES : [...CERTAINTIES, [confidence, `${Number((100 * confidence).toPrecision(12))}% sure`]], confidence);
      [prior.checked, asleep] = [favouring, view.asleep];
      setText(rest, asleep ? "Wake" : "Sleep");
    },
  };
}
