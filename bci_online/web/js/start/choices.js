// The Start page's list of paradigms: first those that the user has a model of, then the rest by their fit.

import { badge, fill, h, linkButton } from "../core/dom.js";
import { icon } from "../core/icons.js";
import { remember } from "../core/memory.js";
import { pagesFor, paradigms } from "../core/paradigms.js";
import { CHECK_ADDRESS } from "../shell/needs.js";
import { activateButton } from "../shell/starter.js";
import { rememberUser } from "../shell/user.js";
import { checksOf, describeOwn, hasHistory, ownModel } from "./own.js";

const FITS = { good: ["good", "Likely to work"], fair: ["info", "May work"], poor: ["warning", "Unlikely to work"], none: ["bad", "Will not work"] };

/** Returns a way's place in the list. A model of the user's own comes first, unless its electrodes are not there today. */
function place({ suitability, model }, ranking) {
  const group = hasHistory(model) && suitability?.fit !== "none" ? (model.starter ? 1 : 0) : 2;
  return group * (ranking.length + 1) + (suitability ? ranking.indexOf(suitability) : ranking.length);
}

/** Returns what a newcomer should know of a paradigm. Its usual speed is promised only with the right electrodes. */
function introduce({ starter, outlook }, fit) {
  if (!starter) return "This needs a calibration first.";
  return outlook && fit === "good" ? `${starter} ${outlook}` : starter;
}

/** The list, as `element`. `name` is the input that holds the user's name. */
export class Choices {
  element = h("ul", { class: "ways" });
  #name;
  #shown;
  #refusals = new Map(paradigms.map(({ name }) => [name, h("div", { role: "alert" })]));

  constructor(name) {
    this.#name = name;
  }

  /** Draws the list from the service's `ranking` and `models`, unless that would change nothing. */
  show(ranking, models, user) {
    const ways = paradigms
      .filter(({ name, starter, calibration }) => pagesFor(name).length && (starter || calibration))
      .map((paradigm) => ({ paradigm, suitability: ranking.find((entry) => entry.paradigm === paradigm.name), model: ownModel(models, user, paradigm.name) }))
      .sort((a, b) => place(a, ranking) - place(b, ranking));
    const now = JSON.stringify(ways.map(({ paradigm, suitability, model }) => [paradigm.name, suitability, model && [model.id, checksOf(model), hasHistory(model)]]));
    if (now === this.#shown) return;
    this.#shown = now;
    const focused = this.element.contains(document.activeElement) && document.activeElement.closest("li").dataset.paradigm;
    for (const refusal of this.#refusals.values()) refusal.querySelector(".notice.bad")?.remove();
    fill(this.element, ways.map((way, i) => this.#row(way, i === 0)));
    if (focused) [...this.element.children].find((row) => row.dataset.paradigm === focused)?.querySelector("a, button")?.focus();
  }

  /** Presses the recommended button. If nothing is likely to work, it only moves the focus to the list. */
  takeBest() {
    const best = this.element.querySelector(".primary");
    if (best?.isConnected) best.click();
    else this.element.querySelector("a, button:enabled")?.focus();
  }

  #row({ paradigm, suitability, model }, first) {
    const fit = suitability?.fit;
    const refusal = this.#refusals.get(paradigm.name);
    // A model that works is better evidence than the electrodes' names.
    const judged = suitability && !(model?.usable && fit !== "none");
    const [main, ...others] = this.#buttons(paradigm, model, refusal).filter(Boolean);
    if (first && !(judged && ["poor", "none"].includes(fit))) main.classList.add("primary");
    for (const other of others) other.className = "plain";
    if (!model && fit === "none") for (const each of [main, ...others]) each.disabled = true;
    // Several rows have buttons with the same label, so a screen reader is also given the row's words.
    const id = `way-${paradigm.name}`;
    for (const each of [main, ...others]) each.setAttribute("aria-describedby", id);
    return h("li", { "data-paradigm": paradigm.name },
      icon(paradigm.pages[0].icon),
      h("div", { id },
        h("div", { class: "row" }, h("h3", null, paradigm.headline), judged && badge(...FITS[fit])),
        h("p", null, hasHistory(model) ? describeOwn(model) : introduce(paradigm, fit)),
        judged && h("small", null, suitability.reason)),
      h("div", { class: "stack tight" }, main, others),
      refusal);
  }

  /** Returns what can be done with a paradigm, the wisest first. */
  #buttons(paradigm, model, refusal) {
    const pages = pagesFor(paradigm.name);
    const open = (label, then, chosen) => activateButton(label, { paradigm: paradigm.name, model: chosen, name: this.#name, refusal, then });
    const choose = () => {
      remember("paradigm", paradigm.name);
      rememberUser(model?.user ?? (this.#name.value.trim() || null));
    };
    const calibrate = (label) => Object.assign(linkButton(label, "#calibrate?named"), { onclick: choose });
    if (!model && !paradigm.starter) return [calibrate("Calibrate")];
    const uses = pages.map(({ label, href }) => open(label, href, model));
    if (!hasHistory(model)) return uses;
    const check = paradigm.calibration?.checkForm && open("Half-minute check", CHECK_ADDRESS, model);
    const { due, last } = checksOf(model);
    const starter = paradigm.starter && !model.starter && open("Use a starter instead", pages[0].href);
    if (last?.outcome === "fails") return [paradigm.calibration && calibrate(model.starter ? "Calibrate" : "Calibrate again"), check, starter || uses[0]];
    return due ? [check, ...uses, starter] : [...uses, check, starter];
  }
}
