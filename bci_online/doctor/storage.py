"""Checking the service's settings and its data folder. Neither is changed."""

import errno
import os
import re
import shutil
from contextlib import suppress
from pathlib import Path

from bci_online.doctor.finding import Finding, describe_error
from bci_online.doctor.packages import Announce
from bci_online.errors import BciError
from bci_online.files import read_toml

LOW_MEGABYTES = 500  # About two hours of 64 channels at 256 Hz.

_TRIAL_BYTES = 1 << 16
_SUBFOLDERS = ("models", "recordings", "learned", "users")
_ANOTHER_FOLDER = "or choose another folder with --home."
_FULL = (errno.ENOSPC, errno.EDQUOT)
_SETTINGS_CURE = (
    "Correct the settings file or the BCI_ONLINE_ variable. `bci-online serve`, with the same "
    "--config, quotes the mistake."
)
_BOARD_FAULTS = {
    "board_unknown": "They name a board that is unknown.",
    "board_unsupported": "They name a board that has no driver for this system.",
}
_FILE_FAULTS = {
    "file_missing": "does not exist",
    "not_a_file": "is a folder",
    "file_unreadable": "cannot be read",
    "file_too_large": "is too large",
    "bad_encoding": "is not UTF-8 text",
    "bad_toml": "is not valid TOML",
}


def check_settings(announce: Announce, home: str, config: str) -> Finding:
    """Check the settings that `serve` would read. Only their keys are shown, never their values."""
    from pydantic import ValidationError

    from bci_online.service.settings import Settings, configured_job, load_settings

    try:
        settings = load_settings({"home": home or None}, Path(config) if config else None)
    except BciError as error:
        cause = error.__cause__
        if isinstance(cause, ValidationError):
            wrong = {place for each in cause.errors() for place in each["loc"][:1]}
            keys = [key for key in Settings.model_fields if key in wrong]
            summary = f"These are wrong: {', '.join(keys)}." if keys else "Some do not go together."
        else:
            fault = _FILE_FAULTS.get(error.code, "has a key that is unknown or repeated")
            line = re.search(r"\(at line (\d+), column \d+\)$", str(cause))
            summary = f"The settings file {fault}{f', at line {line[1]}' if line else ''}."
        return Finding("fault", summary, _SETTINGS_CURE)
    try:
        if job := configured_job(settings):
            job.check()
    except BciError as error:
        summary = _BOARD_FAULTS.get(error.code, "The board's settings do not go together.")
        return Finding("fault", summary, _SETTINGS_CURE)

    given = settings.model_dump(exclude_defaults=True)
    keys = [key for key in Settings.model_fields if key in given]
    uses = {
        "boards": settings.board,
        "desktop": settings.controls_desktop,
        "language": settings.language_model,
    }
    summary = f"They are valid. These are set: {', '.join(keys)}." if keys else "All are defaults."
    extras = [extra for extra, used in uses.items() if used]
    return Finding("ok", summary, details={"set": keys, "extras_needed": extras})


def check_data_folder(announce: Announce, home: str, config: str) -> Finding:
    """Check that the data folder can be written, or made, and that its disk has room."""
    folder = _data_folder(home, config)
    existing = next((p for p in (folder, *folder.parents) if os.path.lexists(p)), None)
    if existing is None or not os.path.isdir(existing):  # noqa: PTH112 - Path's may raise.
        summary = "Its path leads to a file, a broken link or a drive that is not there."
        return Finding("fault", summary, f"Correct the path, {_ANOTHER_FOLDER}")
    for part in ("", *_SUBFOLDERS) if existing == folder else ("",):
        try:
            if (existing / part).exists():
                _try_writing(existing / part)
        except OSError as error:
            if error.errno in _FULL:
                return Finding("fault", "Its disk is full.", f"Free some space, {_ANOTHER_FOLDER}")
            which = f"Its folder {part}" if part else "It"
            summary = f"{which} cannot be written ({describe_error(error)})."
            return Finding("fault", summary, f"Let your user write to it, {_ANOTHER_FOLDER}")

    free = shutil.disk_usage(existing).free // 10**6
    details = {"exists": existing == folder, "free_megabytes": free}
    state = "It can be written" if existing == folder else "It will be made at the first start"
    if free < LOW_MEGABYTES:
        summary = f"{state}, but only {free} MB are free."
        return Finding("warning", summary, f"Free some space, {_ANOTHER_FOLDER}", details)
    return Finding("ok", f"{state}, and {free / 1000:.1f} GB are free.", details=details)


def _data_folder(home: str, config: str) -> Path:
    """Return the folder that `serve` would use, even if other settings or numba are broken."""
    from platformdirs import user_data_path

    filed = None
    with suppress(Exception):  # The checks of the settings and the packages report that.
        from bci_online.input_names import tidy_keys

        filed = tidy_keys(read_toml(Path(config))).get("home") if config else None
    folder = home or os.environ.get("BCI_ONLINE_HOME") or filed or user_data_path("bci-online")
    return Path(str(folder)).expanduser().absolute()


def _try_writing(folder: Path) -> None:
    # Not `tempfile`, which on Windows tries name after name in a folder that refuses it.
    path = folder / f".doctor-{os.getpid()}.partial"
    try:
        with path.open("wb") as file:
            file.write(os.urandom(_TRIAL_BYTES))  # Zeros could be stored in no space at all.
            file.flush()
            os.fsync(file.fileno())
    finally:
        with suppress(OSError):
            path.unlink()
