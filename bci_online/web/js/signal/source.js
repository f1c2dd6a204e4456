// Choosing the amplifier, and correcting its channel names, sampling rate and unit.

import { call, get } from "../core/api.js";
import { badge, empty, field, fill, h, own, select } from "../core/dom.js";
import { link, poll, refreshStatus } from "../core/link.js";
import { count } from "../core/words.js";
import { action, ask } from "../shell/dialogs.js";
import { boardPicker } from "./board.js";

async function changeSource(changes) {
  await call("PUT", "source", changes);
  await refreshStatus();
}

function streamRow(stream, streams) {
  const isEeg = stream.role !== "markers";
  const twin = streams.some((other) => other !== stream && other.name === stream.name && other.role === stream.role);
  const inUse = isEeg
    ? stream.uid === link.status.source?.uid
    : !twin && stream.name === link.status.markers;
  const choice = { [isEeg ? "stream" : "markers"]: twin ? stream.uid : stream.name };
  const facts = isEeg ? `${count(stream.channels, "channel")} at ${stream.rate} Hz` : "Markers";
  const use = action(isEeg ? "Connect" : "Use markers", () => changeSource(choice), { class: stream.role === "eeg" && "primary" });
  const possible = stream.usable || (stream.role === "other" && stream.rate > 0);
  return h("li", null,
    h("div", null,
      h("strong", null, own(stream.name)),
      h("small", null, `${facts}, on `, own(stream.host), twin && [", id ", own(stream.source_id), ", uid ", own(stream.uid.slice(0, 8))], !stream.usable && `; ${stream.remark}`)),
    inUse ? badge("good", "Connected") : possible && use);
}

/** Returns a list of the LSL streams to connect to, which is refreshed until the signal aborts. */
function streamPicker(signal) {
  const element = h("div", null, empty("waiting", "Looking for streams", "This takes a second."));
  let last;
  poll(async () => {
    const streams = (await get("streams")).filter(({ role }) => role !== "output");
    const now = JSON.stringify([streams, link.status.source?.uid, link.status.markers]);
    if (now === last) return;
    last = now;
    fill(element, streams.length
      ? h("ul", { class: "list" }, streams.map((stream) => streamRow(stream, streams)))
      : empty("signal", "No amplifier is in sight", [
          "A headset's LSL program appears here once it runs, on this machine or its network. With no headset, run ",
          h("code", null, "bci-online simulate"), ".",
        ]));
  }, 500, signal);
  return element;
}

/** Returns both ways to get EEG: starting a headset, and connecting to an LSL stream. */
export const amplifierPicker = (signal) =>
  h("div", { class: "amplifiers" },
    h("div", { class: "stack tight" }, h("h3", null, "Start a headset directly"), boardPicker(signal)),
    h("div", { class: "stack tight" }, h("h3", null, "Or take an LSL stream"), streamPicker(signal)));

/** Shows the choice of amplifier in a dialog. */
export async function chooseAmplifier() {
  const open = new AbortController();
  await ask({ title: "Choose the amplifier", body: amplifierPicker(open.signal), accept: "Done", decline: null });
  open.abort();
}

/** Shows the dialog that sets the amplifier's channel names, sampling rate and unit. */
export function describeChannels() {
  const before = link.status.source?.channels.join(", ") ?? "";
  const names = h("textarea", { rows: 3, spellcheck: "false", placeholder: "C3, Cz, C4, Pz" }, before);
  const rate = h("input", { type: "number", min: 50, max: 50_000, step: "any", placeholder: "Unchanged" });
  const unit = select([["", "Unchanged"], ["uV", "Microvolts"], ["mV", "Millivolts"], ["V", "Volts"], ["nV", "Nanovolts"]], "");
  const submit = () => {
    const labels = names.value.split(/[,;=\n]/.test(names.value.trim()) ? /[,;\n]/ : /\s/).map((name) => name.trim()).filter(Boolean);
    return changeSource({
      ...(names.value !== before && { channels: labels.length ? labels : null }),
      ...(rate.value && { rate: rate.valueAsNumber }),
      ...(unit.value && { unit: unit.value }),
    });
  };
  const hint = "In the amplifier's order, with commas between. Write - to leave one out. Empty the box to go back to the amplifier's own names.";
  const body = [field("Channel names", names, hint), h("div", { class: "fields" }, field("True rate, in Hz", rate), field("True unit", unit))];
  return ask({ title: "Name the channels", body, accept: "Apply", submit });
}
