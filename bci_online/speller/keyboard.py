"""What each selected key does, and which key is likely to be selected next."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field

from bci_online.decoding.typed import Typed
from bci_online.dsp.kernel import Floats
from bci_online.speller import keys
from bci_online.speller.keys import Action, Effect
from bci_online.speller.language.ngrams import ngram_model
from bci_online.speller.language.predictor import Predictor
from bci_online.speller.language.text import unfinished_word
from bci_online.speller.layout import BACKSPACE, INVISIBLE, KeyboardLayout, is_completion
from bci_online.speller.links import Linked, linked_layouts
from bci_online.speller.navigation import Navigation
from bci_online.speller.phrases import DEFAULT_PHRASES, MAX_PHRASE_LENGTH, Phrases, as_phrase
from bci_online.speller.text import TypedText

DEFAULT_PAUSE_SECONDS = 4.0  # To check the last key, read three completions and find the next key.
PauseSeconds = Annotated[float, Field(ge=0.5, le=60)]

_PAUSE_STEPS = (1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 20.0)
_MAX_WORD_LENGTH = 40
_CLOSING_MARKS = frozenset(".,?!:;)»،؛؟")
_GUARD_IDLE_PRIOR = 0.5
# The probabilities of the keys that act among letters. An even share of 36 keys would be 0.028.
_ACTING_SHARE, _SPEAK_AFTER_WORD, _MAX_ACTING_SHARE = 0.02, 0.1, 0.5
_USELESS = 0.1  # The weight of a key that would do nothing, relative to one that would.


class TypingState(BaseModel):
    """All that decides what the next keys do."""

    navigation: Navigation
    text: TypedText
    phrases: dict[str, Phrases]
    pause_seconds: PauseSeconds
    joins_marks: bool = False  # Older recordings kept a completion's space before a mark.


class KeyboardState(BaseModel):
    """What a decoder's checkpoint holds of the keyboard."""

    layout: KeyboardLayout | None
    paused: bool
    typed: list[str]  # The last keys.
    typing: TypingState | None = None  # Missing in older recordings, and while paused.


def without_text(fields: dict[str, Any]) -> dict[str, Any]:
    """Return a journal entry's JSON with the text and phrases left out of any keyboard in it."""
    if fields.keys() >= KeyboardState.model_fields.keys():
        return fields | {"typed": [], "typing": None}
    return {k: without_text(v) if isinstance(v, dict) else v for k, v in fields.items()}


@lru_cache(16)
def _numbers(items: int) -> tuple[str, ...]:
    return tuple(map(str, range(items)))


class Keyboard:
    """The typed text and the grid that is shown, with the completions and the prior for it.

    Nothing is typed while there is no layout, or while it is `paused`. It is not thread-safe.
    """

    def __init__(
        self,
        layout: KeyboardLayout | None = None,
        language_prior: bool = True,
        linked: Linked | None = None,
    ) -> None:
        self.language_prior = language_prior
        self.paused = False
        self.presses = 0
        self.changes = 0  # Also counts the unanswered selections that changed the grid.
        self.predictor = Predictor()
        self.navigation = Navigation()
        self.typed = TypedText()
        self.own_phrases: dict[str, list[str]] = {}  # By language, in place of the defaults.
        self.pause_seconds = DEFAULT_PAUSE_SECONDS
        self._joins_marks = True
        self.use(layout, linked)

    def use(self, layout: KeyboardLayout | None, linked: Linked | None = None) -> None:
        """Change the home layout, and load the vocabularies that it needs. The text is kept.

        `linked` is what its keys lead to. By default, that is found among the built-in layouts.
        """
        if linked is None:
            linked = linked_layouts(layout) if layout else {}
        self.navigation.use(layout, linked)
        load_vocabularies(self.navigation.layouts)

    @property
    def layout(self) -> KeyboardLayout | None:
        """The grid that the next selection is made on. While paused, that is the home layout."""
        return self.navigation.home if self.paused else self.navigation.layout

    @property
    def guarded(self) -> bool:
        """Whether the grid is the one for waking, or for confirming a call for help."""
        return self.navigation.guarded and not self.paused

    @property
    def min_idle_prior(self) -> float:
        """The least prior of attending nothing. On a guard, no setting may force a guess."""
        return _GUARD_IDLE_PRIOR if self.guarded else 0.0

    @property
    def language(self) -> str:
        """The language of the phrases and the captions."""
        return (home.language if (home := self.navigation.home) else None) or "en"

    @property
    def text(self) -> str:
        """The text typed so far."""
        return self.typed.text

    @property
    def last_keys(self) -> list[str]:
        """What the latest keys typed: enough for `retype` to restore the prior and completions."""
        return self.typed.last_keys(_MAX_WORD_LENGTH)

    @property
    def phrases(self) -> list[str]:
        """The saved phrases in the home layout's language. The first is on `@phrase1`."""
        return list(self.own_phrases.get(self.language, DEFAULT_PHRASES[self.language]))

    @phrases.setter
    def phrases(self, phrases: list[str]) -> None:
        self.own_phrases = self.own_phrases | {self.language: phrases}

    @property
    def text_is_a_phrase(self) -> bool:
        """Whether the text is one of the phrases, which `@save` would then forget."""
        return as_phrase(self.text) in self.phrases

    def phrase_on(self, symbol: str) -> str | None:
        """Return the phrase that a key types, or None if it types none."""
        index, phrases = keys.phrase_index(symbol), self.phrases
        return phrases[index] if index is not None and index < len(phrases) else None

    def retype(self, keys: Iterable[str]) -> None:
        """Replace the text. Each of `keys` is what one key typed, which one backspace deletes."""
        self.typed = TypedText.of_keys(keys)

    def symbols(self, items: int) -> list[str] | None:
        """Return the layout's symbols, or None unless it has exactly `items` of them."""
        layout = self.layout
        return layout.symbols if layout and len(layout.symbols) == items else None

    def labels(self, items: int) -> tuple[str, ...]:
        """Return the labels of so many items: the layout's symbols if it fits, or else numbers."""
        return tuple(self.symbols(items) or _numbers(items))

    def state(self) -> KeyboardState:
        """Return what `restore` needs for the same keys to have the same prior and effects."""
        home = self.navigation.home
        if self.paused:  # No key does anything then.
            return KeyboardState(layout=home, paused=True, typed=[])
        typing = TypingState(
            navigation=self.navigation.model_copy(),
            text=self.typed.snapshot(),
            phrases=self.own_phrases,
            pause_seconds=self.pause_seconds,
            joins_marks=self._joins_marks,
        )
        return KeyboardState(layout=home, paused=False, typed=self.last_keys, typing=typing)

    def restore(self, state: KeyboardState, language_prior: bool) -> None:
        """Take a checkpoint's state."""
        self.paused, self.language_prior = state.paused, language_prior
        self._joins_marks = bool(state.typing and state.typing.joins_marks)
        if typing := state.typing:
            self.navigation, self.typed = typing.navigation.model_copy(), typing.text.snapshot()
            self.own_phrases, self.pause_seconds = typing.phrases, typing.pause_seconds
            load_vocabularies(self.navigation.layouts)
        else:
            self.use(state.layout, {})
            if not state.paused and self.last_keys != state.typed:
                self.retype(state.typed)

    def completions(self) -> dict[str, str]:
        """Return the word that each completion key offers now."""
        letters = layout.letters if (layout := self.layout) and not self.guarded else None
        return self.predictor.completions(letters, self.text) if letters else {}

    def press(self, symbol: str) -> Effect:
        """Do what a key of the grid does, and return what that was."""
        layout, navigation = self.layout, self.navigation
        if self.paused or layout is None:
            return {}
        self.presses += 1
        self.changes += 1
        if navigation.guarded:
            return _effect(navigation.press_on_guard(symbol))
        navigation.note_key()
        before, has_language = self.text, navigation.home and navigation.home.language
        effect = self._act(symbol) if keys.acts(symbol) else self._type(symbol, layout)
        # A clear usually follows a finished message, so it unlearns nothing.
        if has_language and "typed" in effect and effect.get("action") not in ("clear", "restore"):
            self.predictor.note_edit(before, effect["typed"]["erased"], effect["typed"]["text"])
        if symbol in layout.closing and navigation.page is layout:
            navigation.page = None
        return effect

    def miss(self, idle: bool) -> Effect:
        """Take a selection that chose no key. `idle` says that the user seemed to attend none."""
        if self.paused:
            return {}
        before = self.navigation.woken
        action = self.navigation.miss(idle)
        self.changes += bool(action) or before != self.navigation.woken
        return _effect(action)

    def prior(self, items: int) -> Floats:
        """Return each item's probability before any stimulus, with shape (items,).

        It is uniform on a guard, if the layout has another number of items, if `language_prior` is
        off, or while paused.
        """
        layout = self.layout
        favouring = self.language_prior and not (self.paused or self.guarded)
        if not (layout and self.symbols(items) and favouring):
            return np.full(items, 1 / items)
        acting = np.array([keys.acts(symbol) for symbol in layout.symbols])
        weights = np.array([1.0 if self._has_use(s) else _USELESS for s in layout.symbols])
        if layout.letters is None:
            return weights / weights.sum()
        prior = _ACTING_SHARE * weights * acting
        if keys.SPEAK in layout.symbols and self.text.strip() and not self.text[-1].isalnum():
            prior[layout.symbols.index(keys.SPEAK)] = _SPEAK_AFTER_WORD
        prior /= max(prior.sum() / _MAX_ACTING_SHARE, 1.0)
        prior[~acting] = (1 - prior.sum()) * self.predictor.prior(layout.letters, self.text)
        return prior

    def _has_use(self, symbol: str) -> bool:
        if name := keys.linked_name(symbol):
            return name in self.navigation.linked
        if keys.phrase_index(symbol) is not None:
            return self.phrase_on(symbol) is not None
        if symbol == keys.UNDO:
            return bool(self.typed.edits)
        return bool(self.text) or symbol not in (keys.SPEAK, keys.CLEAR, keys.SAVE)

    def _type(self, symbol: str, layout: KeyboardLayout) -> Effect:
        if symbol == BACKSPACE:
            return _effect(None, self.typed.backspace())
        if symbol in _CLOSING_MARKS and self._joins_marks and not layout.separator:
            return _effect(None, self.typed.add_mark(symbol))
        if not is_completion(symbol):
            return _effect(None, self.typed.add(INVISIBLE.get(symbol, symbol + layout.separator)))
        if not (
            layout.letters and (word := self.predictor.take(layout.letters, self.text, symbol))
        ):
            return {}
        rest = word[len(unfinished_word(self.text)) :]
        return {**_effect(None, self.typed.add(f"{rest} ")), "word": word}

    def _act(self, symbol: str) -> Effect:
        navigation, typed = self.navigation, self.typed
        if name := keys.linked_name(symbol):
            if navigation.open(name):
                return _effect("layout")
            return {"warning": f"The layout '{name}' has more keys than this model knows."}
        if symbol == keys.HELP:
            return _effect(navigation.ask_to_confirm())
        if symbol in (keys.SLOWER, keys.FASTER):
            now, slower = self.pause_seconds, symbol == keys.SLOWER
            steps = [step for step in _PAUSE_STEPS if (step > now if slower else step < now)]
            self.pause_seconds = (min if slower else max)(steps, default=now)
            return _effect("pause")
        if not self._has_use(symbol):
            return {}
        if symbol == keys.UNDO:
            return _effect("restore" if typed.edits[-1].whole else "undo", typed.undo())
        navigation.page = None  # The keys below finish what a page was opened for.
        if phrase := self.phrase_on(symbol):
            gap = " " if self.text[-1:].strip() else ""
            return _effect(None, typed.add(f"{gap}{phrase} "))
        if symbol == keys.SPEAK:
            return {"action": "speak", "say": self.text}
        if symbol == keys.CLEAR:
            return _effect("clear", typed.replace(""))
        if symbol == keys.SEND:  # The service pauses or resumes its targets when it sees this.
            return _effect("send")
        if symbol == keys.SAVE:
            return self._save()
        if symbol == keys.SLEEP:
            navigation.set_asleep(True)
            return _effect("sleep")
        return _effect("layout")  # It was `@back`.

    def _save(self) -> Effect:
        phrase, phrases = as_phrase(self.text), self.phrases
        if phrase in phrases:
            self.phrases = [other for other in phrases if other != phrase]
            return _effect("forget")
        symbols = (symbol for layout in self.navigation.layouts for symbol in layout.symbols)
        if not 0 < len(phrase) <= MAX_PHRASE_LENGTH:
            return {"warning": f"Not saved: a phrase takes 1 to {MAX_PHRASE_LENGTH} characters."}
        if len(phrases) not in map(keys.phrase_index, symbols):
            return {"warning": "Not saved: no key is free for another phrase. Forget one first."}
        self.phrases = [*phrases, phrase]
        return _effect("save")


def load_vocabularies(layouts: Iterable[KeyboardLayout]) -> None:
    """Load the vocabulary of each layout's language, so that no selection waits for one."""
    for layout in layouts:
        if layout.language:
            ngram_model(layout.language)


def _effect(action: Action | None, typed: Typed | None = None) -> Effect:
    effect: Effect = {"action": action} if action else {}
    if typed:
        effect["typed"] = typed
    return effect
