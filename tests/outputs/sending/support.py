"""An OSC receiver, and a simulated user whose EEG keeps coming."""

import socket
import threading

import pylsl
from pythonosc.osc_message import OscMessage

from bci_online.paradigms.ssvep.simulation import flicker_run
from bci_online.signals.recording import Marker
from bci_online.simulator.user import SimulatedUser
from tests.paradigms.ssvep.support import CHANNELS, KEYS, RATE
from tests.support.processes import Server, unique, wait_for

SPEED = 12
CERTAIN = ("--confidence", 0.9999)  # For `choose`. By default, about one answer in 500 is wrong.
_CHUNK_SECONDS = 0.2


class OscReceiver:
    def __init__(self):
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self.url = f"osc://127.0.0.1:{self._socket.getsockname()[1]}"
        self._messages = []

    def values(self, address):
        while True:
            try:
                self._messages.append(OscMessage(self._socket.recv(65536)))
            except BlockingIOError:
                return [message.params for message in self._messages if message.address == address]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._socket.close()


class Wearer:
    """A simulated user on an amplifier that runs at several times real time, until it is `silent`."""

    def __init__(self, channels=CHANNELS, rate=RATE, strength=1.0):
        self._user = SimulatedUser(channels, rate, strength, 1)
        self.name, self.server, self.silent = unique("amp"), None, False
        info = pylsl.StreamInfo(self.name, "EEG", len(channels), rate, "float32", self.name)
        info.set_channel_labels(list(channels))
        info.set_channel_units("microvolts")
        self._outlet, self._origin = pylsl.StreamOutlet(info), pylsl.local_clock() + 600
        self._cues, self._lock, self._ended = [], threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._run)

    def serve(self, stack, home, model, *options, **popen):
        options = ("--stream", self.name, "--markers", "none", *options)
        self.server = server = stack.enter_context(Server(home, *options, **popen))
        server.activate(model)
        server.wait_for_state("decoding")
        return server

    def follow(self, markers):
        """Post markers whose times count from now, and act on them."""
        with self._lock:
            self._cues += [m._replace(time=m.time + self._user.time) for m in markers]
            batch = [{"text": m.text, "time": self._origin + m.time} for m in self._cues]
            self.server.call("POST", "markers/batch", batch[-len(markers) :])

    def spend(self, seconds):
        """Wait until the service has had so much more EEG."""
        wanted = self.server.metric("samples_total") + seconds * self._user.rate
        wait_for(lambda: self.server.metric("samples_total") >= wanted)

    def intend(self, what, seconds=600):
        self.follow([Marker(0.0, f"intend {what}", seconds)])

    def choose(self, *items, flicker=KEYS):
        """Select the items by flicker, and return their decisions as HTTP gives them."""
        seen = len(self.server.call("GET", "decisions"))
        self.follow(flicker_run(items, flicker, 2.5))

        def answers():
            new = self.server.call("GET", f"decisions?after={seen}")
            return new if len(new) == len(items) else None

        decisions = wait_for(answers)
        assert [decision["item"] for decision in decisions] == list(items), decisions
        wait_for(lambda: not self._cues)
        return decisions

    def _run(self):
        user = self._user
        while not self._ended.wait(_CHUNK_SECONDS / SPEED):
            if self.silent or not self._outlet.have_consumers():
                continue
            with self._lock:
                while self._cues and self._cues[0].time < user.time + _CHUNK_SECONDS:
                    cue = self._cues.pop(0)
                    user.cue(cue.text, cue.time, cue.seconds)
                samples = user.next(round(_CHUNK_SECONDS * user.rate))
                self._outlet.push_chunk(samples, self._origin + user.time - 1 / user.rate)

    def unplug(self):
        self._ended.set()
        self._thread.join()
        self._outlet = None

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.unplug()
