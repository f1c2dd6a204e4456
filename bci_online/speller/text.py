"""The typed text, and the changes to it that can be undone."""

from collections.abc import Iterable
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field

from bci_online.decoding.typed import Typed

MAX_TEXT_LENGTH = 100_000  # In characters. Beyond this, the oldest text is dropped.

_MAX_KEYS = 200  # Backspace takes back so many whole keys, and then one character at a time.
_MAX_EDITS = 100


def encodable(text: Any) -> Any:
    """Return a string with `?` for each half of a surrogate pair, which UTF-8 cannot hold."""
    return text.encode(errors="replace").decode() if isinstance(text, str) else text


class Edit(NamedTuple):
    """A change at the end of the text: `erased` was removed, and `added` characters followed."""

    erased: str
    added: Annotated[int, Field(ge=0)]
    whole: bool = False  # Whether it replaced the whole text, as a clear does.


class TypedText(BaseModel):
    """A text that changes only at its end. Each change returns what it erased and added."""

    model_config = ConfigDict(extra="forbid")

    text: str = ""
    key_lengths: list[Annotated[int, Field(ge=1)]] = []  # How much each of the last keys typed.
    edits: list[Edit] = []  # The oldest comes first.

    @classmethod
    def of_keys(cls, keys: Iterable[str]) -> Self:
        """Return the text that `keys` typed, with nothing to undo."""
        keys = [key for key in keys if key]
        lengths = [len(key) for key in keys[-_MAX_KEYS:]]
        return cls(text="".join(keys)[-MAX_TEXT_LENGTH:], key_lengths=lengths)

    def snapshot(self) -> Self:
        """Return a copy that later changes leave alone."""
        return self.model_copy(update={"key_lengths": [*self.key_lengths], "edits": [*self.edits]})

    def last_keys(self, count: int) -> list[str]:
        """Return what each of the last `count` keys typed, the oldest first."""
        keys: list[str] = []
        stop, lengths = len(self.text), reversed(self.key_lengths)
        while stop > 0 and len(keys) < count:
            start = max(stop - next(lengths, 1), 0)
            keys.append(self.text[start:stop])
            stop = start
        return keys[::-1]

    def add(self, text: str) -> Typed | None:
        """Type what one key gives, which one backspace then deletes."""
        return self._edit(0, text)

    def add_mark(self, mark: str) -> Typed | None:
        """Type a mark that closes a word, in place of a space that came with that word."""
        # After an undo, only the edits still show that one key typed the word and its space.
        edited = self.edits[-1].added if self.edits and not self.edits[-1].whole else 0
        by_one_key = max(edited, len("".join(self.last_keys(1)))) > 1
        return self._edit(int(by_one_key and self.text.endswith(" ")), mark)

    def backspace(self) -> Typed | None:
        """Delete what the last key typed."""
        return self._edit(len("".join(self.last_keys(1))), "")

    def replace(self, text: str) -> Typed | None:
        """Replace the whole text. Backspace then deletes one character at a time."""
        return None if text == self.text else self._edit(len(self.text), text, whole=True)

    def undo(self) -> Typed | None:
        """Take back the last change that has not been undone."""
        if not self.edits:
            return None
        edit = self.edits.pop()
        return self._change(min(edit.added, len(self.text)), edit.erased, edit.whole)

    def _edit(self, erase: int, text: str, whole: bool = False) -> Typed | None:
        if not (erase or text):
            return None
        edits = self.edits
        edits.append(Edit(self.text[len(self.text) - erase :], len(text), whole))
        while len(edits) > _MAX_EDITS or sum(len(e.erased) for e in edits) > 2 * MAX_TEXT_LENGTH:
            del edits[0]
        return self._change(erase, text, whole)

    def _change(self, erase: int, text: str, whole: bool) -> Typed:
        lengths, left = self.key_lengths, erase
        while left > 0 and lengths:
            left -= lengths.pop()
        if left < 0:  # Only the end of that key's text is erased.
            lengths.append(-left)
        if text and not whole:
            lengths.append(len(text))
            del lengths[:-_MAX_KEYS]
        self.text = (self.text[: len(self.text) - erase] + text)[-MAX_TEXT_LENGTH:]
        return {"erased": erase, "text": text}
