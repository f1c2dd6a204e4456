// Starting and stopping a headset that the service reads directly, through BrainFlow.

import { call, get } from "../core/api.js";
import { badge, field, fill, h, notice, prose, select } from "../core/dom.js";
import { link, poll, refreshStatus, watch } from "../core/link.js";
import { recall, remember } from "../core/memory.js";
import { action } from "../shell/dialogs.js";

const PORTS_MS = 2000;
const STATES = {
  connecting: ["waiting", "Connecting"],
  streaming: ["good", "Sending"],
  reconnecting: ["warning", "Trying again"],
  failed: ["bad", "Failed"],
  stopped: ["info", "Stopped"],
};
const TEXT_FIELDS = { mac_address: "Bluetooth address", serial_number: "Name or serial number" };

async function changeBoard(method, choice) {
  await call(method, "board", choice);
  await refreshStatus();
}

/** Returns the state of the service's board, with its problem or notes and a button that stops it. */
export function boardState(signal) {
  const element = h("div", { class: "stack tight board-state", role: "status" });
  watch((status) => status?.board, (status) => {
    const board = status?.board;
    if (!board) return fill(element);
    const stop = board.state !== "stopped" && action("Stop headset", () => changeBoard("DELETE"));
    fill(element,
      h("div", { class: "row" }, h("strong", null, board.title), badge(...STATES[board.state]), stop,
        board.state === "streaming" && board.notes.map((note) => h("small", null, note))),
      board.problem && notice("warning", prose(board.problem.message)));
  }, signal);
  return element;
}

/** Returns the form's `element`, and `showPorts`, which renews its list of serial ports. */
function boardForm(boards) {
  const last = recall("board", { board: link.status.board?.name });
  const known = boards.some(({ name }) => name === last.board);
  const kind = select([["", "Choose…"], ...boards.map(({ name, title }) => [name, title])], known ? last.board : "", showFields);
  const inputs = { serial_port: h("select") };
  for (const key in TEXT_FIELDS) inputs[key] = h("input", { spellcheck: "false", maxlength: 200, value: last[key] });
  const details = h("div", { class: "fields" });
  const chosen = () => boards.find(({ name }) => name === kind.value);
  const keys = (board) => [...board.needs, ...board.takes].filter((key) => key in inputs && board.link !== "network");

  const start = action("Start headset", () => {
    const given = keys(chosen()).map((key) => [key, inputs[key].value.trim()]).filter(([, value]) => value);
    const choice = { board: kind.value, ...Object.fromEntries(given) };
    remember("board", choice);
    return changeBoard("PUT", choice);
  }, { class: "primary" });

  function showFields() {
    const board = chosen();
    start.disabled = !board;
    fill(details, board && keys(board).map((key) =>
      field(TEXT_FIELDS[key] ?? "Serial port", inputs[key], board.takes.includes(key) && "Needed only where several are in reach.")));
  }

  let listed;
  function showPorts(ports) {
    if (listed === (listed = JSON.stringify(ports))) return;
    const port = inputs.serial_port;
    const wanted = port.value || last.serial_port;
    const options = ports.map(({ name, description }) => h("option", { value: name }, description ? `${name}: ${description}` : name));
    fill(port, options.length ? options : h("option", { value: "" }, "None found: plug in the dongle"));
    if (ports.some(({ name }) => name === wanted)) port.value = wanted;
  }

  showFields();
  details.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !event.target.matches("input")) return;
    event.preventDefault(); // In a dialog, Enter would close it and start nothing.
    start.click();
  });
  const element = h("div", { class: "stack tight" }, field("Headset", kind), details, h("div", { class: "row" }, start));
  return { element, showPorts };
}

/** Returns the controls that choose a board and its port, which are refreshed until the signal aborts. */
export function boardPicker(signal) {
  const place = h("div");
  let form, cure;
  poll(async () => {
    const { boards, ports, problem } = await get("boards");
    if (problem) {
      if (cure !== problem.message) fill(place, notice("info", prose(problem.message)));
      [form, cure] = [null, problem.message];
      return;
    }
    if (!form) fill(place, (form = boardForm(boards)).element);
    cure = null;
    form.showPorts(ports);
  }, PORTS_MS, signal);
  return h("div", { class: "stack tight" }, boardState(signal), place);
}
