"""The settings of the targets, and what is said when the desktop cannot be used."""

import sys
from types import SimpleNamespace

import pytest

from bci_online.errors import BciError
from bci_online.outputs.desktop.opening import open_desktop
from bci_online.service.settings import load_settings
from tests.outputs.sending.screen import xvfb
from tests.support.processes import refusal


@pytest.mark.parametrize(
    "text",
    [
        'send = ["Keyboard", "OSC://127.0.0.1:9000/", "keyboard"]\nkeys = "Left = a, right=1"',
        'send = "keyboard, osc://127.0.0.1:9000"\nkeys = ["left=a", "right=1"]',
        'Send = ["keyboard", "osc://127.0.0.1:9000"]\n[Keys]\nLEFT = "a"\nright = 1',
    ],
)
def test_the_settings_file_switches_targets_on(tmp_path, text):
    (tmp_path / "own.toml").write_text(text, "utf-8")
    settings = load_settings({}, tmp_path / "own.toml")
    assert settings.send == ["keyboard", "osc://127.0.0.1:9000"]
    assert {label: key.strip() for label, key in settings.keys.items()} == {
        "left": "a",
        "right": "1",
    }


def test_a_variable_switches_no_target_on_and_does_not_widen_lsl(monkeypatch, caplog):
    monkeypatch.setenv("BCI_ONLINE_SEND", "keyboard")
    monkeypatch.setenv("BCI_ONLINE_LSL_NETWORK", "true")
    settings = load_settings({})
    assert (settings.send, settings.lsl_network) == ([], False)
    assert "BCI_ONLINE_SEND is ignored. Give --send" in caplog.text


@pytest.mark.parametrize(
    ("send", "keys", "told"),
    [
        ("mouse", None, "'mouse' is not a target; choose keyboard, pointer"),
        ("osc://127.0.0.1", None, "such as osc://127.0.0.1:9000"),
        ("osc://127.0.0.1:70000", None, "is not a target"),
        ("osc://127.0.0.1:9000/bci", None, "is not a target"),
        ("keyboard", "left", "write it as left=a,right=d"),
        ("keyboard", "=a", "has no command"),
        ("keyboard", "left=", "'' is not a key"),
        ("keyboard", "left=arrow", "'arrow' is not a key; give one character"),
        ("keyboard", "left=a,LEFT=b", "given twice"),
        ("pointer", "left=a", "without --send keyboard"),
    ],
)
def test_a_mistake_is_named(send, keys, told):
    with pytest.raises(BciError, match=told):
        load_settings({"send": [send], "keys": keys})


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the service would use the desktop")
def test_with_no_display_the_service_says_so_and_does_not_start(tmp_path):
    line = refusal("serve", "--send", "keyboard", "--port", 0, "--home", tmp_path)
    assert "DISPLAY is not set" in line and "terminal on your desktop" in line


def test_wayland_a_closed_display_and_a_missing_extra_are_named(monkeypatch):
    with xvfb() as (_, name), monkeypatch.context() as patch:
        monkeypatch.setenv("DISPLAY", name)
        patch.setenv("WAYLAND_DISPLAY", "wayland-0")
        with pytest.raises(BciError, match=r"Wayland.*choose an X11"):
            open_desktop()
    monkeypatch.setenv("DISPLAY", "not a display")
    with pytest.raises(BciError, match="not a display cannot be opened"):
        open_desktop()
    monkeypatch.delitem(sys.modules, "bci_online.outputs.desktop.x11")
    for module, platform in (("Xlib", "linux"), ("pynput", "win32")):
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(BciError, match=rf"needs {module}.*bci-online\[desktop\]"):
            open_desktop(platform)


def test_macos_without_its_permission_is_named(monkeypatch):
    monkeypatch.setitem(
        sys.modules, "HIServices", SimpleNamespace(AXIsProcessTrusted=lambda: False)
    )
    with pytest.raises(BciError, match="allow your terminal in Accessibility"):
        open_desktop("darwin")
