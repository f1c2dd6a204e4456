"""Events that come apart from the EEG: `--events`, and the `_events.tsv` of BIDS.

`sheet` splits a small table into cells, `columns` tells what each column holds, `times` puts its
times on the recording's clock, `table` makes markers of its rows, and `attach` joins them to the
recording.
"""
