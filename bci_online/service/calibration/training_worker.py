"""The training process: jobs on standard input and replies on standard output, as JSON lines."""

import base64
import json
import sys
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from bci_online.files import reserve_standard_output


def main() -> None:
    """For each job, train, and reply with the progress and then the model or an error.

    A job with no recording only checks the request's plug-ins.
    """
    replies = reserve_standard_output()  # A library's print must not become a reply.

    def reply(**message: object) -> None:
        print(json.dumps(message), file=replies, flush=True)

    from pydantic import ValidationError

    from bci_online.errors import BciError, describe_invalid
    from bci_online.plugins import receive_plugins
    from bci_online.recordings.read import read_recording
    from bci_online.signals.recording import Protocol
    from bci_online.training.plugins import check_plugins
    from bci_online.training.request import TrainingRequest
    from bci_online.training.train import train

    _load_libraries(sys.argv[1:])
    for line in sys.stdin:  # It ends when the service has gone.
        job = json.loads(line)
        sys.path += [folder for folder in job.get("path", []) if folder not in sys.path]
        receive_plugins(job.get("plugins", {}))
        try:
            request = TrainingRequest(**job["request"])
            if "recording" not in job:
                check_plugins(request.names_used)
                reply(result="")
                continue
            recording = read_recording(Path(job["recording"]))
            earlier = []
            for path, protocol in job["earlier"].items():
                try:
                    earlier.append(
                        replace(read_recording(Path(path)), protocol=Protocol(**protocol))
                    )
                except BciError as error:  # An old file must not cost today's calibration.
                    recording.warnings.append(f"An earlier recording is left out. {error.message}")
            model = train([recording], request, lambda done: reply(progress=done), earlier)
            reply(result=base64.b64encode(model.data).decode())
        except BciError as error:
            reply(error=[error.code, error.message])
        except ValidationError as error:  # Such as a plug-in that was uninstalled meanwhile.
            reply(error=["bad_setting", f"{describe_invalid(error.errors())}."])


def _load_libraries(paradigms: list[str]) -> None:
    """Load what training these paradigms will need, while the user is still being recorded."""
    from bci_online.errors import BciError
    from bci_online.paradigms import get_paradigm
    from bci_online.training.starter import make_starter

    import_module("bci_online.recordings.xdf.reader")
    for name in paradigms:
        get_paradigm(name).load("training.train")
        with suppress(BciError):  # It need not have a starter.
            make_starter(name, ("C3", "Cz", "C4", "Pz", "Oz"), 250.0).decoder()  # Loads kernels.


if __name__ == "__main__":
    main()
