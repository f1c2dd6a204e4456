"""Reading EEG files of any format with `read.read_recording`, and writing XDF.

`formats` picks a reader from `binary`, `tables`, `arrays` or `xdf`, which returns `Contents`. `read`
then chooses the EEG channels, scales them to microvolts, and puts samples and markers on one clock.
`bids` and `events` add what the tables beside a file say, and `sources` also takes MNE's objects.
"""
