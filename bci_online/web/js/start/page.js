// The Start page, which leads from the electrodes to something that types or moves.

import { get } from "../core/api.js";
import { button, card, empty, field, fill, h, heading, linkButton, notice, offerFocus, own } from "../core/dom.js";
import { link, poll, watch } from "../core/link.js";
import { getParadigm, pagesFor } from "../core/paradigms.js";
import { connecting, lacksSignal } from "../shell/needs.js";
import { onEnter, rememberUser, userIn, userInput } from "../shell/user.js";
import { boardState } from "../signal/board.js";
import { contactCard } from "../signal/contact.js";
import { amplifierPicker, chooseAmplifier, describeChannels } from "../signal/source.js";
import { Choices } from "./choices.js";

const REFRESH_MS = 1500;
const STARTERS = "A new user begins at once with a starter: a decoder that is not checked on them, and learns as it goes.";

/** Shows the Start page in `root`, until the signal aborts. */
export function startPage(root, signal) {
  let name; // It outlasts a change of amplifier, with whatever has been typed.
  watch((s) => link.up && [s.source?.uid, s.source?.channels, s.source?.rate], (status, showing) => {
    if (!link.up) return fill(root, heading("Start", "The service must be running."), connecting());
    if (status.source) return showSteps(root, status.source, (name ??= userInput({ list: "users" })), showing);
    fill(root,
      heading("Start", "Switch on the headset. Choose it below, or start its own program for Lab Streaming Layer (LSL)."),
      card("1. Connect the amplifier", button("Name channels", describeChannels), amplifierPicker(showing)));
  }, signal);
}

/** Returns the offer of an active calibrated model with no user, which no name in the list would find. */
function offerNameless({ model, user, paradigm, starter }) {
  if (!model || user || starter) return null;
  return notice("info", `A model for ${getParadigm(paradigm).purpose} is active, with no user's name. If it is yours: `,
    pagesFor(paradigm).map(({ label, href }) => [h("a", { href }, label), " "]));
}

function showSteps(root, source, name, signal) {
  const users = h("datalist", { id: "users" });
  const choices = new Choices(name);
  const [ways, nameless] = [h("div"), h("div")];
  let known = null;

  function draw() {
    if (known) choices.show(known.ranking, known.models, userIn(name, known.models));
  }

  async function refresh() {
    const [ranking, models] = await Promise.all([get("paradigms/suitability"), get("models")]);
    if (models.length !== known?.models.length) {
      fill(users, [...new Set(models.map(({ user }) => user))].filter(Boolean).map((value) => h("option", { value })));
    }
    known = { ranking, models };
    draw();
  }

  name.addEventListener("input", draw, { signal });
  onEnter(name, () => choices.takeBest(), signal);
  watch((status) => [status.model, status.user], (status) => fill(nameless, offerNameless(status)), signal);
  name.addEventListener("change", () => rememberUser(userIn(name, known?.models ?? []) || null), { signal });
  watch((status) => [Boolean(status.calibration), lacksSignal()], (status) => {
    if (status.calibration) {
      fill(ways, empty("calibrate", "A calibration is under way", "The choices are back when it ends.", linkButton("Follow it", "#calibrate", "primary")));
    } else if (lacksSignal()) {
      fill(ways, empty("signal", "No EEG is arriving", ["Check the battery and the program of ", own(source.name), ". This page goes on by itself."]));
    } else {
      fill(ways, choices.element);
    }
  }, signal);
  fill(root,
    heading("Start", "Check the electrodes and give your name. Enter then goes to the choice at the top.",
      button("Change amplifier", chooseAmplifier), button("Name channels", describeChannels)),
    boardState(signal),
    h("div", { class: "columns steps-of-start" },
      contactCard("1. Check the contact", source, signal),
      h("div", { class: "stack tight" },
        h("section", { class: "card who" },
          field("2. Who is wearing the headset?", name, "What the decoder learns is kept under this name, so change it for each person."), users),
        card("3. Choose what to try", null, h("small", null, STARTERS), nameless, ways))));
  offerFocus(name);
  if (document.activeElement === name) name.select(); // The next person types over the last one's name.
  poll(refresh, REFRESH_MS, signal);
}
