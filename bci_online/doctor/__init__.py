"""Checking an installation, in a report that holds no EEG and no names.

Two rules shape this package. Its own process needs only the standard library, and whatever could
crash or hang runs in a child. And no foreign text is copied into the report: an error's message,
a path or liblsl's log may hold a name, so only known facts are picked out of them.
"""
