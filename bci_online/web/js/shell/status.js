// The status bar: the service's state, whose model is active, the latency and the problems.

import { badge, fill, h, notice, own, prose } from "../core/dom.js";
import { icon } from "../core/icons.js";
import { link, watch } from "../core/link.js";
import { recall } from "../core/memory.js";
import { getParadigm, loadFailures } from "../core/paradigms.js";
import { userName } from "../core/words.js";
import { HELP_CALLED } from "./alarm.js";
import { sendingLine } from "./outputs.js";

const STATES = {
  waiting: ["waiting", "Waiting for EEG"],
  streaming: ["info", "Streaming"],
  decoding: ["good", "Decoding"],
  stalled: ["bad", "Signal stalled"],
};
const CURES = [[/^(typing_|layout_|words_|language_|output_|no_(desktop|permission|display|directions)|wayland)/, null], [/^(model_check|channels_missing|rate_mismatch)/, "Start"], [/^(model_|decoder_|learn)/, "Models"]];

/** Returns the page on which a problem is mended, or null if there is none. */
const pageFor = (code) => (CURES.find(([codes]) => codes.test(code)) ?? [null, "Signal"])[1];

function state(status) {
  if (link.up && status.compiling && status.state !== "decoding") return badge("waiting", "Preparing for first use");
  if (link.up) return badge(...STATES[status.state]);
  return link.tried ? badge("bad", "Reconnecting") : badge("waiting", "Connecting");
}

function source(status) {
  if (!status?.source) return h("span", { class: "quiet" }, "No amplifier");
  return [own(status.source.name), status.source.simulated && h("span", { class: "tag" }, "Simulated")];
}

function model(status) {
  if (!status?.model) return h("span", { class: "quiet" }, "No active model");
  return [
    h("span", { class: "quiet" }, status.starter ? "Starter of" : "Model of"),
    h("strong", null, own(userName(status.user))),
    h("span", { class: "tag plain" }, getParadigm(status.paradigm).title),
  ];
}

function latency(status) {
  const spread = link.up && status.state === "decoding" && status.latency.processing;
  return spread ? `Latency ${spread.median_ms.toFixed(1)} ms` : "Latency –";
}

/** Returns the person last named in this tab, if the active model is somebody else's. */
function otherParticipant(status) {
  const participant = recall("participant");
  return status?.model && !status.calibration && participant !== status.user ? participant : null;
}

function problems(status) {
  if (!link.up) {
    return link.tried && notice("bad", "The service does not answer. This page reconnects by itself when it is back.");
  }
  const other = otherParticipant(status);
  const found = [
    ...loadFailures.map(({ name, reason }) =>
      [`The pages of the paradigm “${name}” did not load: ${reason}. Reload this page; if that does not help, reinstall the paradigm.`]),
    // Where the message suggests an API route, link to the console's page instead.
    ...status.problems.filter(({ code }) => code !== HELP_CALLED).map(({ code, message }) => [prose(message.replace(/ PUT \/api\/source chooses.*/, "")), pageFor(code)]),
    ...(other ? [[["The active model belongs to ", own(userName(status.user)), ", not to ", own(other), "."], "Start"]] : []),
  ];
  return found.map(([words, page]) => {
    const text = h("span", null, words);
    text.title = text.textContent; // A page with a stimulus has room for only two lines of one problem.
    const more = found.length > 1 && h("a", { class: "more", href: "#signal" }, `${found.length - 1} more`);
    return notice("warning", text, " ", page && h("a", { class: "cure", href: `#${page.toLowerCase()}` }, `Open ${page}`), more);
  });
}

/** Fills the status bar, and keeps it up to date. */
export function showStatus() {
  const part = (element, key, draw) => {
    watch(key, (status) => fill(element, draw(status)));
    return element;
  };
  const latencyHelp = "The median time from receiving a sample to sending its result.";
  fill(document.getElementById("status"),
    part(h("div", { id: "state", role: "status" }), (s) => [link.up, link.tried, s?.state, s?.compiling], state),
    part(h("a", { href: "#signal" }), (s) => [s?.source?.name, s?.source?.simulated], (s) => [icon("signal"), source(s)]),
    part(h("a", { id: "active", href: "#models" }), (s) => [s?.model, s?.user], (s) => [icon("user"), model(s)]),
    part(h("div", { class: "busy" }), (s) => link.up && [s.calibration, s.recording], (s) =>
      link.up && (s.calibration || s.recording) &&
        h("a", { class: "tag live", href: s.calibration ? "#calibrate" : "#models" }, s.calibration ? "● Calibrating" : "● Recording")),
    sendingLine(),
    part(h("div", { class: "quiet latency", title: latencyHelp }), latency, latency));
  part(document.getElementById("problems"), (s) => [link.up, link.tried, s?.problems, s?.user, otherParticipant(s)], problems);
}
