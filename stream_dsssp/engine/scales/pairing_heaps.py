"""Many small min-heaps over one pool of items. Each heap has an owner, and an item is in at most one.

An insert takes constant time, and a removal amortised O(log n).
"""

from stream_dsssp.engine.arrays import floats, grown, ints


class PairingHeaps:
    def __init__(self, owners: int, items: int) -> None:
        self.top = ints(owners, -1)
        self.key = floats(items)
        self.child = ints(items)
        self.sibling = ints(items)
        self.previous = ints(items)  # the sibling before, or else the item above

    def grow(self, items: int) -> None:
        self.key = grown(self.key, items)
        self.child = grown(self.child, items)
        self.sibling = grown(self.sibling, items)
        self.previous = grown(self.previous, items)

    def insert(self, owner: int, item: int, key: float) -> None:
        self.key[item] = key
        self.child[item] = -1
        self.top[owner] = self._meld(self.top[owner], item)

    def remove(self, owner: int, item: int) -> None:
        rest = self._meld_siblings(self.child[item])
        if item == self.top[owner]:
            self.top[owner] = rest
            return
        previous = self.previous[item]
        sibling = self.sibling[item]
        if self.child[previous] == item:
            self.child[previous] = sibling
        else:
            self.sibling[previous] = sibling
        if sibling >= 0:
            self.previous[sibling] = previous
        self.top[owner] = self._meld(self.top[owner], rest)

    def _meld(self, winner: int, loser: int) -> int:
        if winner < 0 or loser < 0:
            return max(winner, loser)
        if self.key[loser] < self.key[winner]:
            winner, loser = loser, winner
        eldest = self.child[winner]
        self.sibling[loser] = eldest
        if eldest >= 0:
            self.previous[eldest] = loser
        self.previous[loser] = winner
        self.child[winner] = loser
        return winner

    def _meld_siblings(self, item: int) -> int:
        """The usual two passes: pair up from the left, then fold from the right."""
        pairs = -1
        while item >= 0:
            second = self.sibling[item]
            following = self.sibling[second] if second >= 0 else -1
            pair = self._meld(item, second)
            self.sibling[pair] = pairs
            pairs = pair
            item = following
        top = -1
        while pairs >= 0:
            following = self.sibling[pairs]
            top = self._meld(top, pairs)
            pairs = following
        return top
