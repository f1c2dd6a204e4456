"""The `keyboard` target: the speller's typing and the commands' keys, in the focused window."""

import logging
import unicodedata
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from time import monotonic, sleep

from bci_online.decoding.decoder import Decision
from bci_online.model.model import Model
from bci_online.outputs.desktop.base import Desktop
from bci_online.outputs.desktop.keys import read_chord
from bci_online.outputs.sending.desktop_target import DesktopTarget
from bci_online.outputs.sending.target import Conditions

_KEYS_OF_CHARACTERS = {"\n": "enter", "\t": "tab", " ": "space"}
_BETWEEN_KEYS_SECONDS = 0.005  # Some programs lose keys that come all at once.
_LOOK_AHEAD = 16
_MAX_REMEMBERED = 10_000
_MAX_LOGGED = 20
_ELSEWHERE = -1  # Stands for a place of the caret that is not the present one.
_CLEARING = ("clear", "restore")  # These actions concern the whole of the speller's own text.

logger = logging.getLogger(__name__)


def _key_of(character: str) -> str | None:
    """Return the key that types a character, or None for a control, which could be a command."""
    is_control = unicodedata.category(character) in ("Cc", "Cs")
    return _KEYS_OF_CHARACTERS.get(character, None if is_control else character)


class KeyboardTarget(DesktopTarget):
    """Types what each selection typed, and holds a command's keys for `key_seconds`.

    `keys` gives the keys by label, in lower case. The labels in `not_typed` belong to the pointer.
    """

    name = "keyboard"

    def __init__(
        self,
        conditions: Conditions,
        desktop: Desktop,
        keys: Mapping[str, str],
        key_seconds: float,
        not_typed: Collection[str] = (),
    ) -> None:
        super().__init__(conditions, desktop)
        self._chords = {label: read_chord(text) for label, text in keys.items()}
        self._key_seconds, self._not_typed = key_seconds, not_typed
        self._down: tuple[str, ...] = ()
        self._down_until = 0.0
        self._down_after = 0  # The count of interruptions when the keys went down.
        # For each of the last characters of the speller's text: the count of the desktop's
        # `caret_moves` when it was typed, or None if it never reached a window.
        self._typed: deque[int | None] = deque(maxlen=_MAX_REMEMBERED)
        # For each Delete that Undo may take back: how many of its characters stayed in the window.
        self._not_erased: deque[int] = deque(maxlen=_MAX_REMEMBERED)
        self._user: str | None = None
        self._logged: set[str] = set()

    def send_decision(self, decision: Decision, model: Model) -> None:
        if model.manifest.user != self._user:  # What the window holds is not this user's text.
            self._user = model.manifest.user
            self._typed.clear()
            self._not_erased.clear()
        label, typed = (decision["label"] or "").casefold(), decision.get("typed")
        if decision["kind"] == "trial" or decision.get("action") in _CLEARING:
            return
        if label in self._chords or label in self._not_typed:
            if typed:  # It is in the speller's text, but not in the window.
                self._pass_over(typed["erased"], typed["text"])
            if label in self._chords:
                self._press(self._chords[label], decision["time"])
        elif typed and decision.get("action") == "undo":
            there = self._not_erased.pop() if typed["text"] and self._not_erased else 0
            if typed["erased"]:
                self._edit(typed["erased"], "", decision["time"])
            self._typed.extend([_ELSEWHERE] * min(there, len(typed["text"])))
            if text := typed["text"][there:]:
                self._edit(0, text, decision["time"])
        elif typed:
            stayed = self._edit(typed["erased"], typed["text"], decision["time"])
            if typed["erased"]:
                self._not_erased.append(stayed)
        elif decision["kind"] == "command":
            self._advise(f"The command {label!r} presses no key. Give it one with --keys.")
        elif label == str(decision.get("item")):
            self._advise(
                "A selection typed nothing. Choose a --layout with as many keys as it has."
            )

    def tick(self) -> None:
        with self.desktop.lock:
            try:
                self.desktop.watch()
            finally:
                interrupted = not self.is_open() or self.interruptions != self._down_after
                if interrupted or monotonic() >= self._down_until:
                    self._release()

    def close(self) -> None:
        try:
            with self.desktop.lock:
                self._release()
        finally:
            super().close()

    def _press(self, chord: tuple[str, ...], stamp: float) -> None:
        self._prepare(chord[-1:])
        with self.desktop.lock:
            if not self.may_act(stamp):
                return
            # The same command again keeps a long hold going, but a short one is a second tap.
            if chord != self._down or self._key_seconds < 1:
                self._release()
                self._down = chord
                self.desktop.caret_moves += 1
                for key in chord:
                    self.desktop.press(key)
            self._down_until, self._down_after = monotonic() + self._key_seconds, self.interruptions

    def _release(self) -> None:
        while self._down:
            self.desktop.release(self._down[-1])
            self._down = self._down[:-1]

    def _pass_over(self, erased: int, text: str) -> None:
        for _ in range(min(erased, len(self._typed))):
            self._typed.pop()
        self._typed.extend([None] * len(text))

    def _edit(self, erased: int, text: str, stamp: float) -> int:
        """Erase and type, but never erase a run of characters that somebody else may have typed.

        Returns how many of the characters that were to be erased may still be in the window.
        """
        with self.desktop.lock:
            self.may_act(stamp)
            place = self.desktop.caret_moves
        known = [self._typed.pop() for _ in range(min(erased, len(self._typed)))]
        # One character goes as it would by the Backspace key, unless it is known not to be there.
        # The space that a mark replaces is different, because the user did not ask to erase.
        presses = int(known != [None]) if erased == 1 and not text else known.count(place)
        sent = all(self._write("backspace") for _ in range(presses))
        stayed = 0 if known == [None] * erased else erased - presses * sent
        keys = [_key_of(character) for character in text]
        for index, key in enumerate(keys):
            if key and sent:
                self._prepare([*filter(None, keys[index : index + _LOOK_AHEAD])])
                sent = self._write(key)
            self._typed.append(self.desktop.caret_moves if key and sent else None)
        if not sent:
            self.desktop.caret_moves += bool(presses)  # What was to be erased may still be there.
            why = "sending is paused" if self.conditions.paused_by else self.held or "it came late"
            logger.info("A selection was not typed into the window, because %s.", why)
        return stayed

    def _prepare(self, keys: Sequence[str]) -> None:
        with self.desktop.lock:
            seconds = self.desktop.prepare(keys) if self.is_current() else 0.0
        sleep(seconds)

    def _write(self, key: str) -> bool:
        """Type one key if the message is still current, and return whether it was typed."""
        with self.desktop.lock:
            self._release()
            if not self.may_act():
                return False
            self.note_progress()
            self.desktop.write(key)
        sleep(_BETWEEN_KEYS_SECONDS)
        return True

    def _advise(self, advice: str) -> None:
        if advice not in self._logged and len(self._logged) < _MAX_LOGGED:
            self._logged.add(advice)
            logger.info("%s", advice)
