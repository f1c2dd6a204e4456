// The button that makes a user's model the active one, be it a starter or one that is stored.

import { call, get, Refusal } from "../core/api.js";
import { fill, notice, prose } from "../core/dom.js";
import { link, refreshStatus } from "../core/link.js";
import { action } from "./dialogs.js";
import { rememberUser, userIn } from "./user.js";

const PATIENCE_MS = 1500;
const PREPARING = "Preparing the decoder. The first time, that can take a minute or two. This page goes on by itself.";

/**
 * Returns a button that activates `model`, or else the starter of `paradigm` for the user in the input `name`, and
 * then opens the address `then`, if given. `find(models, user)` may return a stored model to use before a starter.
 * A refusal is shown in the element `refusal`, where it stays, because its cure may take a while. So is
 * the reason for a long wait.
 */
export function activateButton(label, { paradigm, model, find, name, refusal, then }, attributes) {
  async function choose() {
    const models = await get("models");
    const user = userIn(name, models);
    return find?.(models, user) ?? call("POST", "models/starter", { user, paradigm });
  }

  return action(label, async () => {
    fill(refusal);
    if (!name.reportValidity()) return;
    const from = location.hash;
    const waiting = notice("info", PREPARING);
    const timer = setTimeout(() => fill(refusal, waiting), PATIENCE_MS);
    try {
      const { id, user } = model ?? (await choose());
      if (id !== link.status.model) await call("PUT", "active-model", { id });
      rememberUser(user);
      await refreshStatus();
      if (then && location.hash === from) location.hash = then;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      fill(refusal, notice("bad", prose(error.message)));
    } finally {
      clearTimeout(timer);
      waiting.remove();
    }
  }, attributes);
}
