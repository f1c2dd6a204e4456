"""BIDS data sets: `layout` finds their recordings and tables, and `channels` reads `_channels.tsv`."""
