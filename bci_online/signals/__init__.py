"""What live streams and files share: channels, units, clocks, markers and signal quality.

In memory
    `recording`: EEG with its markers. `overrides`: a user's corrections to a source.
    `arrays`, `from_array`: checking a user's arrays, and making a recording of them.
Channels
    `channels`: which are EEG, and which a model needs. `vendors`: what devices call them.
    `units`: scaling to microvolts. `quality`: a verdict on each channel.
Time
    `clock`: steady times from jittery stamps. `stretches`: stamps that jump or step back.
    `stream_timing`: a live stream's lag and true rate. `unix_clock`: stamps in Unix time.
Markers
    `roles`: which streams hold EEG or markers. `marker_stream`: markers from an LSL stream.
    `triggers`: events on a trigger channel. `stray_markers`: markers on another clock.
    `schedule`: the order of cues.
Copies
    `landmarks`: recognising a stretch of EEG that has been seen before.
"""
