"""Starting a headset from the console, with BrainFlow's synthetic board."""

import pytest

from tests.support.processes import Server, wait_for

pytest.importorskip("brainflow", reason="the extra `boards` is not installed")


def test_a_board_is_chosen_started_stopped_and_replaced(tab, tmp_path, stack):
    server = stack.enter_context(Server(tmp_path, "--stream", "absent", "--markers", "none"))
    tab.open(server, "start")
    headset = tab.page.get_by_role("combobox", name="Headset")
    headset.select_option("cyton")
    listed = [port["name"] for port in server.call("GET", "boards")["ports"]]
    options = tab.page.get_by_role("combobox", name="Serial port").locator("option")
    assert options.evaluate_all("all => all.map((each) => each.value)") == (listed or [""])
    assert "WiFi" not in headset.text_content()

    headset.select_option("synthetic")
    tab.button("Start headset").click()
    tab.see("Check the contact")
    tab.go("Signal")
    tab.see("16 channels at 250 Hz")
    tab.see("not EEG")
    tab.button("Stop headset").click()
    tab.see("BrainFlow test signal is stopped", "#problems")

    tab.button("Change amplifier").click()
    tab.button("Start headset").click()
    wait_for(lambda: server.status["board"]["state"] == "streaming")
    assert server.call("PUT", "source", {"stream": "absent", "wait": True})["board"] is None
    assert "BrainFlow test signal" not in [each["name"] for each in server.call("GET", "streams")]
