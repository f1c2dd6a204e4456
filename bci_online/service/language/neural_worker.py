"""The neural language model's process.

Its first reply is a line of JSON, with the number of `words` or an `error`. Then it answers each
context on standard input, a line of JSON, with that many float32 probabilities.
"""

import json
import os
import sys

from bci_online.errors import BciError
from bci_online.files import reserve_standard_output


def main(name_or_folder: str) -> None:
    """Load the model, and predict until the service has gone."""
    replies = reserve_standard_output().buffer  # A library's print must not become a reply.

    def reply(data: bytes) -> None:
        try:
            replies.write(data)
            replies.flush()
        except OSError:  # The service has gone. A usual exit would try the write again.
            os._exit(0)

    from threadpoolctl import threadpool_limits

    from bci_online.speller.language.neural.loading import load_neural_words

    with threadpool_limits(1):  # The other cores are the decoder's and the browser's.
        try:
            model = load_neural_words(name_or_folder)
        except BciError as error:
            return reply(json.dumps({"error": error.message}).encode() + b"\n")
        reply(json.dumps({"words": len(model.after(()))}).encode() + b"\n")
        for line in sys.stdin:
            reply(model.after(tuple(json.loads(line))).astype("<f4").tobytes())


if __name__ == "__main__":
    main(sys.argv[1])
