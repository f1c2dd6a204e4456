"""LSL's settings file, as Windows tools save it. No test here gives liblsl any settings."""

import pytest

from bci_online.errors import BciError
from bci_online.streams import confinement
from bci_online.streams.setup import LOOPBACK_SETTINGS, liblsl_would_ignore, read_settings
from tests.support.processes import WINDOWS

TEXT = f"; Zoë's\n{LOOPBACK_SETTINGS.read_text('utf-8')}"


@pytest.mark.parametrize(
    ("encoding", "ignored"),
    [("utf-8", False), ("cp1252", False)]
    + [(name, True) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32")],
)
def test_it_is_read_but_confines_only_if_liblsl_takes_it(tmp_path, monkeypatch, encoding, ignored):
    (path := tmp_path / "lsl.cfg").write_text(TEXT, encoding, newline="\r\n")
    assert read_settings(str(path)).splitlines()[1:] == TEXT.splitlines()[1:]
    assert liblsl_would_ignore(str(path)) == (ignored or (WINDOWS and not str(path).isascii()))

    monkeypatch.setenv("LSLAPICFG", str(path))
    monkeypatch.setattr(confinement, "_confined", False)
    if liblsl_would_ignore(str(path)):
        with pytest.raises(BciError, match="has loaded pylsl already"):
            confinement.require_confined()
    else:
        confinement.require_confined()


def test_a_damaged_file_is_refused(tmp_path):
    (path := tmp_path / "lsl.cfg").write_bytes(TEXT.encode("utf-16") + b"\x00\xdc" * 2)
    with pytest.raises(BciError, match="Save it as UTF-8"):
        read_settings(str(path))
