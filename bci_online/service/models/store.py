"""The models in a home folder, and which of them is active."""

import json
import logging
import re
from contextlib import suppress
from pathlib import Path

from bci_online.decoding.components import equal_to_rounding
from bci_online.errors import BciError, NotFoundError
from bci_online.files import delete_file, read_text, write_atomically
from bci_online.model.model import Model, is_model_id
from bci_online.model.summary import ModelSummary, summarise
from bci_online.service.learning.owner import INCIDENTAL_FIELDS

_ID = re.compile(r"[0-9a-f]{12}")

logger = logging.getLogger(__name__)


class ModelStore:
    """The model files in a home folder.

    A model's id comes from its content, so a file that is copied in under any name is found too.
    """

    def __init__(self, home: Path) -> None:
        self.folder = home / "models"
        self._active_file = home / "active-model.json"
        self._seen: dict[tuple[Path, int, int], ModelSummary | None] = {}

    def add(self, model: Model) -> None:
        """Store a model, unless it is there already."""
        _write_if_changed(self.folder / f"{model.id}.bci", model.data)

    def same_as(self, starter: Model) -> Model:
        """Return the stored starter that decodes as a new one does, or else the new one.

        Another release or another NumPy rounds differently. The stored arrays are used, because what
        the starter has learned is kept under their hash. The warnings are the new one's.
        """
        new, twins = starter.manifest, []
        alike = (starter.paradigm, new.user, starter.channels, True)
        for summary in self.summaries():
            if (summary.paradigm, summary.user, summary.channels, summary.starter) == alike:
                stored = self.get(summary.id)
                own = {name: getattr(new, name) for name in INCIDENTAL_FIELDS}
                if equal_to_rounding(twin := stored.manifest.model_copy(update=own), new):
                    if stored.manifest.warnings == new.warnings:
                        return stored
                    twins.append(twin)
        return Model.from_manifest(twins[0]) if twins else starter

    def summaries(self) -> list[ModelSummary]:
        """Return a summary of each stored model, newest first."""
        unique = {summary.id: summary for summary in self._scan().values()}
        return sorted(unique.values(), key=lambda summary: summary.created, reverse=True)

    def get(self, model_id: str) -> Model:
        """Load the model with this id, or raise `NotFoundError`."""
        return Model.load(self._paths(model_id)[0])

    def find(self, file_or_id: str) -> Model:
        """Load a model, given either its id in the store or the path of its file."""
        return self.get(file_or_id.lower()) if is_model_id(file_or_id) else Model.load(file_or_id)

    def delete(self, model_id: str) -> None:
        """Delete every file that holds the model with this id."""
        for path in self._paths(model_id):
            delete_file(path)

    def active_id(self) -> str | None:
        """Return the id of the model that a restart is to restore, or None."""
        return self.last_active()[0]

    def last_active(self) -> tuple[str | None, bool]:
        """Return `active_id`, and whether that model is a starter that the service made unasked."""
        if not self._active_file.exists():
            return None, False
        try:
            note = json.loads(read_text(self._active_file))
            model_id = note["id"]
        except (ValueError, KeyError, TypeError) as error:
            raise BciError(
                "bad_store", f"{self._active_file} is damaged. Activate a model again."
            ) from error
        return None if model_id is None else str(model_id), note.get("automatic") is True

    def remember_active(self, model_id: str | None, automatic: bool = False) -> None:
        """Note which model a restart is to restore, or with None that there is none."""
        if model_id:
            note = {"id": model_id, "automatic": True} if automatic else {"id": model_id}
            return _write_if_changed(self._active_file, json.dumps(note).encode())
        delete_file(self._active_file)

    def _paths(self, model_id: str) -> list[Path]:
        scanned = self._scan()
        paths = [path for path, summary in scanned.items() if summary.id == model_id]
        if not paths and _ID.fullmatch(model_id):
            own = self.folder / f"{model_id}.bci"  # If it is damaged, loading it says how.
            paths = [own] if own.exists() and own not in scanned else []
        if not paths:
            raise NotFoundError(
                "model_missing",
                f"No stored model has the id '{model_id}'. "
                "`bci-online models` and GET /api/models list them.",
            )
        return paths

    def _scan(self) -> dict[Path, ModelSummary]:
        seen = {}
        for path in sorted(self.folder.glob("*.bci")):
            try:
                stat = path.stat()
            except OSError:
                continue  # Deleted meanwhile.
            key = (path, stat.st_mtime_ns, stat.st_size)
            seen[key] = self._seen[key] if key in self._seen else _summary_of(path)
        self._seen = seen
        return {key[0]: summary for key, summary in seen.items() if summary}


def _write_if_changed(path: Path, data: bytes) -> None:
    """Write a file unless it already holds `data`, since a full disk refuses any write."""
    with suppress(OSError):
        if path.stat().st_size == len(data) and path.read_bytes() == data:
            return
    write_atomically(path, data)


def _summary_of(path: Path) -> ModelSummary | None:
    try:
        return summarise(Model.load(path))
    except BciError as error:
        logger.warning("%s", error)
        return None
