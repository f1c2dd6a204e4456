"""Train a model on a recording of imagined movements, and then decode the live EEG with it.

Run: python examples/train_and_serve.py calibration.xdf

With no headset, first make that file, and then leave a simulated user running in another terminal:

    bci-online simulate --trials 20 --out calibration.xdf
    bci-online simulate --trials 100
"""

import sys
from contextlib import suppress

import bci_online

if len(sys.argv) < 2:
    sys.exit(__doc__)

# If the markers are codes, add their meaning: classes={"T1": "left", "T2": "right"}.
model = bci_online.train(sys.argv[1:], paradigm="imagery")
print(model.summary()["verdict"])
if not model.usable:
    sys.exit("Its answers would be guesses, so it is not put live.")
model.save("model.bci")

with suppress(KeyboardInterrupt), bci_online.serve(model) as service:
    print(f"The console is at {service.url}. Ctrl-C stops.", flush=True)
    for decision in service.decisions():
        # A trial with no answer has no label, but a reason.
        print(decision["kind"], decision["label"] or decision["reason"], flush=True)
print("Stopped.")
