// The Signal page: the amplifier, its traces and spectra, and the contact of each electrode.

import { get } from "../core/api.js";
import { button, card, fill, h, heading, linkButton, select } from "../core/dom.js";
import { poll, watch } from "../core/link.js";
import { count } from "../core/words.js";
import { connecting } from "../shell/needs.js";
import { boardState } from "./board.js";
import { contactCard } from "./contact.js";
import { shortLabels } from "./labels.js";
import { amplifierPicker, chooseAmplifier, describeChannels } from "./source.js";
import { drawSpectra } from "./spectra.js";
import { drawTraces, SECONDS } from "./traces.js";

const CHANNELS_A_PAGE = 16;
const LABEL_LENGTH = 16;
const TRACES_MS = 100;
const SPECTRA_MS = 1000;

/** Shows the Signal page in `root`, until the signal aborts. */
export function signalPage(root, signal) {
  watch((s) => s && [s.source?.name, s.source?.channels, s.source?.rate], (status, showing) => {
    if (status?.source) return showSource(root, status.source, showing);
    fill(root,
      heading("Signal", "First, connect the amplifier. Then check the electrodes."),
      status ? card("Choose the amplifier", button("Name channels", describeChannels), amplifierPicker(showing)) : connecting());
  }, signal);
}

function showSource(root, source, signal) {
  const view = { first: 0, microvolts: 50, filtered: true, singled: "" };
  const traces = h("canvas", { class: "traces", role: "img", "aria-label": "Live EEG traces" });
  const spectra = h("canvas", { class: "spectra", role: "img", "aria-label": "Power spectra" });
  const labelled = (label, element) => Object.assign(element, { ariaLabel: label });
  const names = shortLabels(source.channels, LABEL_LENGTH);
  const shown = (all) => all.slice(view.first, view.first + CHANNELS_A_PAGE);
  const singleOut = h("span");
  const offerChannels = () => {
    view.singled = "";
    const options = [["", "Mean of channels"], ...shown(source.channels).map((label, i) => [label, shown(names)[i]])];
    fill(singleOut, labelled("Spectrum in bold", select(options, "", (label) => (view.singled = label))));
  };
  const pages = [];
  for (let first = 0; first < source.channels.length; first += CHANNELS_A_PAGE) {
    pages.push([first, `Channels ${first + 1}–${Math.min(first + CHANNELS_A_PAGE, source.channels.length)}`]);
  }
  const turnPage = (first) => {
    view.first = Number(first);
    offerChannels();
  };
  const tools = [
    pages.length > 1 && labelled("Channels shown", select(pages, 0, turnPage)),
    labelled("Filter", select([["true", "1–40 Hz"], ["false", "Unfiltered"]], "true", (value) => (view.filtered = value))),
    labelled("Scale", select([20, 50, 100, 200, 1000].map((n) => [n, `±${n} µV`]), view.microvolts, (n) => (view.microvolts = Number(n)))),
  ];
  offerChannels();
  fill(root,
    heading("Signal", `${count(source.channels.length, "channel")} at ${source.rate} Hz, from ${source.host}.`,
      button("Change amplifier", chooseAmplifier), button("Name channels", describeChannels), linkButton("Next: start", "#start", "primary")),
    boardState(signal),
    h("div", { class: "columns" },
      card("Traces", tools, traces),
      h("div", { class: "stack beside" }, contactCard("Contact", source, signal), card("Spectra", singleOut, spectra))));

  const range = () => `first=${view.first}&count=${CHANNELS_A_PAGE}`;
  poll(async () => {
    const columns = Math.min(Math.max(Math.round(traces.clientWidth * 0.7), 100), 500);
    const labels = shown(names);
    drawTraces(traces, await get(`signal/traces?${range()}&seconds=${SECONDS}&columns=${columns}&filtered=${view.filtered}`), labels, view.microvolts);
  }, TRACES_MS, signal);
  poll(async () => drawSpectra(spectra, await get(`signal/spectra?${range()}`), view.singled), SPECTRA_MS, signal);
}
