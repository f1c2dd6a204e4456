"""Calibrations on the real service that take no longer than their computing."""

from contextlib import contextmanager

from tests.support.lsl import Amplifier
from tests.support.processes import Server
from tests.support.signals import simulated_run


class Sitting:
    """A service, and an amplifier that plays one simulated run after another with its cues."""

    def __init__(self, server, amplifier):
        self.server, self.amplifier, self.home = server, amplifier, server.home

    def put_on(self, run):
        """Begin to send a run, because nothing is recorded from a silent amplifier."""
        self.amplifier.go_on_with(run)
        self.server.feed(self.amplifier, 0.5)

    def begin(self, run, request=None):
        """Start a calibration, or with no request take the last one's offer of more trials."""
        self.put_on(run)
        view = self.server.call("POST", "calibrations" if request else f"{self.path}/more", request)
        self.id, self.path = view["id"], f"calibrations/{view['id']}"
        return view

    def play(self):
        """Send the run's cues and the rest of its EEG, and return the calibration's last view."""
        amplifier, run = self.amplifier, self.amplifier.recording
        self.server.post_markers(amplifier, run.markers)
        while amplifier.sent < len(run.times):  # In pieces, so that no buffer overflows.
            self.server.feed(
                amplifier, min(amplifier.sent + 10 * run.rate, len(run.times)) / run.rate
            )
        return self.server.calibration_result(self.id)

    def result(self, run, request=None):
        self.begin(run, request)
        return self.play()

    def refusal(self, path, request=None):
        """Return the code with which a POST is refused while EEG is arriving."""
        self.put_on(self.amplifier.recording)
        return self.server.refused("POST", path, request)["code"]


@contextmanager
def sitting_at(home):
    with (
        Amplifier(simulated_run(0, 1)) as amplifier,
        Server(home, "--stream", amplifier.name) as server,
    ):
        amplifier.send_until(0.5)
        server.wait_for_state("streaming")
        yield Sitting(server, amplifier)
