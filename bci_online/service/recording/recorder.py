"""Copies EEG from the ring buffer to a file, with the markers and what the decoder did."""

import queue
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bci_online.decoding.history import HISTORY_SECONDS
from bci_online.dsp.gate import SETTLE_SECONDS, gap_tolerance
from bci_online.dsp.kernel import Floats, Ints
from bci_online.errors import BciError, ConflictError
from bci_online.recordings.xdf.rescale import rescale_eeg
from bci_online.recordings.xdf.writer import XdfWriter
from bci_online.service.engine.engine import Engine
from bci_online.service.engine.journal import Note
from bci_online.signals.channels import match_channels
from bci_online.signals.overrides import same_rate
from bci_online.signals.quality import channel_faults
from bci_online.signals.recording import Protocol
from bci_online.signals.stretches import GAP_SECONDS, STEP_BACK_SECONDS
from bci_online.speller.keyboard import without_text
from bci_online.streams.connection import Connection

_LEAD_SECONDS = 2  # A cue at the very start still gets the lead that the filters need.


class _Place(NamedTuple):
    connection: Connection | None
    position: int  # In that connection's ring.


class _Scale(NamedTuple):
    uid: str  # Of the stream.
    first_row: int  # Where its samples begin in the file.
    factors: Floats  # What they have been multiplied by.


class Recorder:
    """Writes one XDF file at its own pace, so that a slow disk never delays decoding.

    The file keeps the stamps as they came. `newest`, `has_gap` and `faults` use a clock that never
    steps back: the stamps plus `shift`, which grows whenever the stamps step back. With
    `one_source`, samples from a stream with another source id are not recorded. `model_coming` says
    that a model is about to go live. The speller's text is recorded only `with_text`, because a
    calibration types nothing, and its recording is often passed on. One user's recording never
    holds another's text. Only `with_tallies` does it fill `markers` and remember gaps, which a
    calibration asks about, and which would pile up over a day of use.
    """

    def __init__(
        self,
        path: Path,
        engine: Engine,
        connection: Connection,
        protocol: Protocol,
        one_source: bool = False,
        model_coming: bool = False,
        with_text: bool = False,
        with_tallies: bool = True,
    ) -> None:
        self.markers = Counter[str]()
        self.on_decision: Callable[[dict[str, Any]], None] | None = None  # Called by `catch_up`.
        self.mismatch: BciError | None = None
        self.newest = self._latest_marker = -np.inf
        self.shift = 0.0
        self.channels, self._rate = connection.channels, connection.rate
        self._writer = XdfWriter(path, connection.name, self.channels, self._rate, protocol)
        self._engine, self._connection = engine, connection
        self._source_id = connection.source_id if one_source else None
        self._columns = list(range(len(self.channels)))
        self._gaps: list[tuple[float, float]] = []
        self._with_tallies = with_tallies
        self._written = 0
        self._path, self._with_text, self._user = path, with_text, protocol.user
        self._scale: _Scale | None = None
        self._shifted_from = 0  # The first position in the ring that `shift` holds for.
        self._notes: queue.SimpleQueue[Note] = queue.SimpleQueue()
        self._queued: queue.SimpleQueue[tuple[str, float, _Place]] = queue.SimpleQueue()
        # A live decoder's answers depend on what came before, so that is recorded too.
        lead = HISTORY_SECONDS if engine.live or model_coming else _LEAD_SECONDS
        self._cursor = max(connection.ring.written - round(lead * self._rate), 0)
        engine.between_steps(self._listen)

    def _listen(self) -> None:
        self._engine.journal.listeners.append(self._notes)
        self._engine.journal.swap(self._engine.live)

    @property
    def flowing(self) -> bool:
        """Whether EEG is arriving and fits the file."""
        return not (self.mismatch or self._connection.silent or not self._connection.ring.written)

    def mark(self, text: str, stamp: float) -> None:
        """Write a marker now. Only the thread that calls `catch_up` may call this."""
        self._writer.write_marker(text, stamp)
        if self._with_tallies:
            self.markers[text] += 1
        self._latest_marker = max(self._latest_marker, stamp + self.shift)

    def queue_marker(self, text: str, stamp: float) -> None:
        """Hold a marker for `catch_up`. Any thread may call this."""
        connection = self._engine.connection
        place = _Place(connection, connection.ring.written if connection else 0)
        self._queued.put((text, stamp, place))

    def catch_up(self, take_marker: Callable[[str, float], None]) -> None:
        """Write what is new, and pass each queued marker to `take_marker` after the EEG before it.

        After the stamps step back, only the file's order tells which EEG a marker belongs to.
        """
        while not self._queued.empty():
            text, stamp, place = self._queued.get()
            self._copy(until=place)
            take_marker(text, stamp)
        self._copy()

    def _copy(self, until: _Place | None = None) -> None:
        while not self._notes.empty():
            entry, connection, position, user = self._notes.get()
            if not (self._with_text and self._user in (None, user)):
                entry = without_text(entry)
            self._follow(connection)
            if position > self._cursor:
                self._write_samples()
            sample = self._written - (0 if self.mismatch else self._cursor - position)
            stamp = entry.get("time", self._engine.now())
            self._writer.write_journal(entry | {"sample": max(sample, 0)}, stamp)
            if self.on_decision and entry["type"] == "decision":
                self.on_decision(entry)
        latest = self._engine.connection
        wanted, stop = until or (None, None)
        # Waiting notes may concern the old connection, so they must be written before changing.
        if self._notes.empty() and wanted is not self._connection:
            self._follow(latest)
        self._write_samples(stop if wanted is self._connection else None)

    def has_gap(self, start: float, stop: float) -> bool:
        """Return whether any samples are missing between two times."""
        return any(begins < stop and ends > start for begins, ends in self._gaps)

    def faults(self, start: float, stop: float) -> Ints:
        """Return each channel's worst fault between two times, with shape (channels,).

        The result is all zeros if the ring no longer holds those samples.
        """
        back = round((self.newest - start + _LEAD_SECONDS) * self._rate)
        span = self._connection.ring.read(
            max(self._cursor - back, self._shifted_from), self._cursor
        )
        first, last = np.searchsorted(span.times + self.shift, [start - SETTLE_SECONDS, stop])
        if self.mismatch or not 0 < first < last:
            return np.zeros(len(self.channels), np.int64)
        return channel_faults(
            span.samples[:last, self._columns].astype(np.float64),
            span.times[:last],
            self._rate,
            int(last - first),
        )

    def close(self) -> None:
        """Write what remains, and close the file."""
        self._engine.between_steps(lambda: self._engine.journal.listeners.remove(self._notes))
        try:
            self._copy()
        finally:
            self._writer.close()

    @property
    def size(self) -> int:
        """The bytes in the file. Between two writes, they end with a whole chunk."""
        return self._path.stat().st_size

    def reopen(self, connection: Connection) -> None:
        """Go on recording into the closed file, with a decoder's lead. A longer break is a gap in it.

        Raises `ConflictError` if the file has gone, or if `connection` is another amplifier's.
        """
        old = self._connection
        same = connection.uid == old.uid or (
            old.source_id and connection.source_id == old.source_id
        )
        if not (same and connection.channels == self.channels and connection.rate == self._rate):
            raise ConflictError(
                "source_changed", "The amplifier has changed since those trials. Start afresh."
            )
        if not self._path.exists():
            raise ConflictError("recording_missing", "Those trials were deleted. Start afresh.")
        self._writer.reopen()
        recorded = self._cursor if connection is old else 0
        self._cursor = old.ring.written
        self._follow(connection)
        self._cursor = max(connection.ring.written - round(HISTORY_SECONDS * self._rate), recorded)
        self._engine.between_steps(self._listen)

    def _write_samples(self, stop: int | None = None) -> None:
        span = self._connection.ring.read(self._cursor, stop)
        self._cursor = span.stop
        if self.mismatch or not len(span.times):
            return
        self._keep_one_scale()
        self._writer.write_samples(span.samples[:, self._columns], span.times)
        self._written += len(span.times)
        times = np.concatenate(([self.newest], span.times + self.shift))
        for i in np.flatnonzero(np.diff(times) < -STEP_BACK_SECONDS).tolist():
            later = max(times[i], self._latest_marker) + GAP_SECONDS - times[i + 1]
            times[i + 1 :] += later
            self.shift, self._shifted_from = self.shift + later, span.start + i
        if self._with_tallies:
            breaks = np.abs(np.diff(times) - 1 / self._rate) > gap_tolerance(self._rate)
            pairs = (times[i : i + 2] for i in np.flatnonzero(breaks))
            self._gaps += [(min(pair), max(pair)) for pair in pairs]
        self.newest = times[-1]

    def _keep_one_scale(self) -> None:
        """Where a stream's unit has been corrected, correct what the file already holds of it."""
        uid, factors = self._connection.uid, self._connection.scaling.factors[self._columns]
        scale = self._scale
        if scale is None or scale.uid != uid:
            self._scale = _Scale(uid, self._written, factors)
        elif (factors != scale.factors).any():
            rescale_eeg(self._path, scale.first_row, factors / scale.factors)
            self._scale = scale._replace(factors=factors)

    def _follow(self, connection: Connection | None) -> None:
        if connection is None or connection is self._connection:
            return
        self._write_samples()
        self._connection, self._cursor, self.mismatch = connection, 0, None
        self._shifted_from = 0
        source = f"'{connection.name}'"
        try:
            self._columns = match_channels(
                self.channels, self.channels, connection.channels, source
            )
        except BciError as error:
            self.mismatch = error
        if self._source_id not in (None, connection.source_id):
            self.mismatch = BciError("source_changed", f"{source} is back with a new source id.")
        if not same_rate(connection.rate, self._rate):
            self.mismatch = BciError(
                "rate_mismatch",
                f"{source} is back at {connection.rate:g} Hz, not {self._rate:g} Hz. Set that rate.",
            )
