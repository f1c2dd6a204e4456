"""Training, decoding and evaluating, as both the commands and the Python functions do them.

Everything that decides a result or a warning is here, so the two cannot disagree. Nothing here
prints: warnings and progress go to the functions that the caller gives.
"""
