"""Counts a selection's rounds from its flashes alone, whatever pattern the app uses."""

from collections.abc import Collection

_MAX_FLASHES_PER_ITEM = 4


class RoundCounter:
    """Counts in `rounds` the complete rounds of flashes among `items` items.

    A round is complete when every item has flashed equally often and no two items were always in
    the same groups. It also ends when a group repeats. A random pattern may do neither, so a round
    ends at the latest when every item has flashed four times, or after four flashes per item.
    """

    def __init__(self, items: int) -> None:
        self.rounds = 0
        self._items = items
        self._begin()

    def _begin(self) -> None:
        self._groups: set[frozenset[int]] = set()
        self._counts = [0] * self._items
        self._signatures = [0] * self._items

    @property
    def groups(self) -> list[list[int]]:
        """The items of each flash of the round that is under way, in no particular order."""
        return sorted(map(sorted, self._groups))

    def add(self, lit: Collection[int]) -> None:
        """Count one flash of the items in `lit`."""
        group = frozenset(lit)
        if group in self._groups or len(self._groups) >= _MAX_FLASHES_PER_ITEM * self._items:
            self.rounds += 1
            self._begin()
        for item in group:
            self._counts[item] += 1
            self._signatures[item] |= 1 << len(self._groups)
        self._groups.add(group)
        fewest = min(self._counts)
        even = 0 < fewest == max(self._counts) and len(set(self._signatures)) == self._items
        if even or fewest >= _MAX_FLASHES_PER_ITEM:
            self.rounds += 1
            self._begin()
