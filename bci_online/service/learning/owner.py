"""Whom learning belongs to: one model, one user and one amplifier."""

import hashlib
import re
from typing import NamedTuple

from bci_online.decoding.components import ModelComponent
from bci_online.model.model import Model
from bci_online.streams.connection import Connection

# The fields of a manifest that do not change how a starter decodes.
INCIDENTAL_FIELDS = {"created", "warnings", "format_version"}

# Source ids that are drawn anew at each start: OpenViBE's, and pylsl's default, which is a hash.
_RANDOM_ID = re.compile(r"\(0x[0-9a-f]+, ?0x[0-9a-f]+\)|-?\d{17,19}", re.I)


class AmplifierIdentity(ModelComponent):
    """What tells an amplifier from others, and stays the same from day to day."""

    name: str
    host: str
    source_id: str  # Empty if it changes at each start.
    rate: float
    channels: tuple[str, ...]  # As the user has named them.
    simulated: bool
    uid: str | None = None  # Only where nothing else tells it from another stream.

    @property
    def digest(self) -> str:
        """A short name for it, which holds none of the user's own text."""
        return _digest(self.model_dump_json())


class Owner(NamedTuple):
    """The model, user and amplifier that some learning belongs to. The last two may be unknown."""

    model: str  # As `model_key` gives it.
    user: str | None
    amplifier: AmplifierIdentity | None

    @property
    def stem(self) -> str:
        """The start of the names of this model's and user's files."""
        return f"{self.model}-{_digest(self.user or '')}"

    @property
    def name(self) -> str:
        """The name of its file, with no ending. It holds none of the user's own text."""
        return f"{self.stem}-{self.amplifier.digest if self.amplifier else _digest('')}"


def identify(connection: Connection, has_twin: bool) -> AmplifierIdentity:
    """Return an amplifier's identity. `has_twin` says that another stream looks just the same."""
    return AmplifierIdentity(
        name=connection.name,
        host=connection.host,
        source_id=lasting_id(connection.source_id),
        rate=connection.rate,
        channels=tuple(connection.channels),
        simulated=connection.simulated,
        uid=connection.uid if has_twin else None,
    )


def lasting_id(source_id: str) -> str:
    """Return a stream's source id, or nothing if it is of a kind that changes at each start."""
    return "" if _RANDOM_ID.fullmatch(source_id) else source_id


def model_key(model: Model) -> str:
    """Return the name under which a model's learning is kept, which is usually its id.

    A starter that is made again has another date, and may warn of other unused channels. It
    decodes just the same, so it has the same key.
    """
    if not model.is_starter or model.manifest.learned:
        return model.id
    # Defaults are left out, so that a field which a later release adds changes nothing.
    return _digest(model.manifest.model_dump_json(exclude=INCIDENTAL_FIELDS, exclude_defaults=True))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]
