"""Turning a selection's probabilities into its decision, and typing the key that it chose."""

from typing import cast

from bci_online.decoding.decoder import Decision
from bci_online.decoding.history import History
from bci_online.decoding.markers import NO_LABEL
from bci_online.dsp.kernel import Floats
from bci_online.speller.keyboard import Keyboard

ATTENDING_NOTHING = "attending nothing is likeliest"
ANOTHER_BEGAN = "cut short: another selection began"
PATIENCE_SECONDS = 60.0  # After this long with no stimulus and no `end`, a selection is given up.
_MAX_GAP_SECONDS = 2.0  # A shorter gap in the EEG costs only the evidence that spans it.
EARLY_SECONDS = 0.5  # A stimulus stamped by its frame may precede a `select` stamped on arrival.


def choose(
    decision: Decision, probabilities: Floats, keyboard: Keyboard, least: float, nothing: str
) -> None:
    """Fill in a selection's scores, and either its item or the reason why it has none.

    `probabilities` is (items + 1,) and ends with "attending nothing". The likeliest item is typed
    if it is likelier than that and reaches `least`. `nothing` is the reason if it is not likelier.
    """
    items = len(probabilities) - 1
    labels, best = keyboard.labels(items), int(probabilities[:-1].argmax())
    decision["scores"] = dict(zip([*labels, NO_LABEL], probabilities.tolist(), strict=True))
    if probabilities[best] <= probabilities[-1]:
        decision["reason"] = nothing
    elif probabilities[best] < least:
        decision["reason"] = f"below the least confidence of {least:g}"
    else:
        decision["label"], decision["item"] = labels[best], best
    if keyboard.symbols(items):
        chosen, idle = decision["label"], probabilities[best] <= probabilities[-1]
        effect = keyboard.miss(bool(idle)) if chosen is None else keyboard.press(chosen)
        if "warning" in effect and "warning" in decision:
            effect["warning"] += f" {decision['warning']}"
        decision.update(cast(Decision, effect))


def layout_warning(keyboard: Keyboard, items: int) -> str | None:
    """Return a sentence that says why a selection among `items` types nothing, if it does not."""
    if keyboard.layout and (count := len(keyboard.layout.symbols)) != items:
        return f"The layout has {count} items, not {items}, so nothing is typed."
    return None


def start_of_long_gap(history: History) -> float | None:
    """Return the time before the EEG's newest gap, if no selection may span that gap.

    None may span a long one, or a step back in the time stamps.
    """
    before, after = (history.time_at(history.segment_start + i) for i in (-1, 0))
    return None if 0 < after - before <= _MAX_GAP_SECONDS else before
