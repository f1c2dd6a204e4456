"""A compiled library that does not load gets the cure for the system in use."""

import runpy
import sys

import pytest

from bci_online.errors import BciError
from bci_online.libraries import liblsl_cure, numba_cure, public_version
from bci_online.streams.setup import load_liblsl


@pytest.mark.parametrize(
    ("platform", "liblsl", "numba"),
    [
        ("win-amd64", "Visual C++", "Visual C++"),
        ("win-arm64", "Python for x86-64", "Python for x86-64"),
        ("win32", "Python for x86-64", "Python for x86-64"),
        ("macosx-11.0-arm64", "--no-deps pylsl==", "--no-deps numba=="),
        ("linux-aarch64", "glibc 2.35", "--no-deps numba=="),
    ],
)
def test_each_system_gets_its_own_cure(platform, liblsl, numba, monkeypatch):
    monkeypatch.delenv("PYLSL_LIB", raising=False)
    cures = liblsl_cure(platform), numba_cure(OSError(), platform)
    assert liblsl in cures[0] and numba in cures[1]
    assert ("glibc" in "".join(cures)) == platform.startswith("linux")
    assert ("Visual C++" in "".join(cures)) == (platform == "win-amd64")


def test_a_numpy_that_numba_refuses_is_not_blamed_on_the_system():
    cure = numba_cure(ImportError("Numba needs NumPy 2.3 or less. Got NumPy 2.4."), "win-amd64")
    assert cure.endswith(f"numba=={public_version('numba')}") and "--no-deps" not in cure


def test_the_commands_name_the_library_that_does_not_load(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    monkeypatch.setitem(sys.modules, "numba", None)
    with pytest.raises(BciError, match="liblsl cannot be loaded") as liblsl:
        load_liblsl()
    with pytest.raises(BciError, match=r"numba cannot be loaded\. Run: ") as numba:
        runpy.run_path(sys.modules["bci_online.dsp.kernel"].__file__)
    assert (liblsl.value.code, numba.value.code) == ("no_liblsl", "no_numba")
