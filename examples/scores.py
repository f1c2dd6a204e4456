"""Steer a value smoothly between -1 and 1 by the scores of the classes left and right.

Run `bci-online serve --paradigm imagery`, and then: python examples/scores.py [its --output name]
With no headset, also run `bci-online simulate --trials 100`.
"""

import sys

import pylsl

name = sys.argv[1] if len(sys.argv) > 1 else "bci-online"
found = pylsl.resolve_byprop("name", f"{name}-scores", timeout=30)
if not found:
    sys.exit("No scores were found. They need an active imagery model, or a self-paced flicker.")
inlet = pylsl.StreamInlet(found[0], max_buflen=1)  # Old scores are of no use for steering.
labels = inlet.info().get_channel_labels()
if not {"left", "right"} <= set(labels):
    sys.exit(f"This needs the classes left and right, but the model has {labels}.")

steering = 0.0
while True:
    sample, _ = inlet.pull_sample(timeout=0.5)
    if sample is None:  # No scores come while the signal is unusable, so let go.
        steering = 0.0
    else:
        scores = dict(zip(labels, sample, strict=True))
        steering += 0.1 * (scores["right"] - scores["left"] - steering)
    print(f"{steering:+.2f} {'#':>{round(21 + 20 * steering)}}", flush=True)
