"""The wall clock, read finely enough to compare it with the LSL clock.

Before Python 3.13, `time.time` on Windows moves in ticks of up to 15.6 ms, and each tick would be
taken for a step of the clock.
"""

import sys
import time

_TICKS_A_SECOND = 10_000_000
_TICKS_BEFORE_1970 = 11_644_473_600 * _TICKS_A_SECOND  # Windows counts from 1601.

if sys.platform == "win32" and sys.version_info < (3, 13):
    import ctypes

    _read_ticks = ctypes.PyDLL("kernel32").GetSystemTimePreciseAsFileTime  # It keeps the GIL.

    def unix_time() -> float:
        """Return the seconds since 1970."""
        ticks = ctypes.c_int64()
        _read_ticks(ctypes.byref(ticks))
        return (ticks.value - _TICKS_BEFORE_1970) / _TICKS_A_SECOND

else:
    unix_time = time.time
