"""A 4-ary min-heap of small integers with decrease-key, in flat arrays. A push or pop costs O(log n)."""

from stream_dsssp.engine.arrays import floats, ints


class Heap:
    def __init__(self, capacity: int) -> None:
        self.size = 0
        self.keys = floats(capacity)
        self.items = ints(capacity)
        self.position = ints(capacity)  # index + 1, or 0 when absent

    def push(self, item: int, key: float) -> None:
        """Add the item, or lower its key. A higher key is ignored."""
        index = self.position[item] - 1
        if index < 0:
            index = self.size
            self.size += 1
        elif key >= self.keys[index]:
            return
        while index > 0:
            above = (index - 1) >> 2
            if self.keys[above] <= key:
                break
            self._put(index, self.items[above], self.keys[above])
            index = above
        self._put(index, item, key)

    def pop(self) -> int:
        top = self.items[0]
        self.size -= 1
        size = self.size
        item = self.items[size]
        key = self.keys[size]
        index = 0
        while 4 * index + 1 < size:
            least = 4 * index + 1
            least_key = self.keys[least]
            for below in range(least + 1, min(least + 4, size)):
                below_key = self.keys[below]
                least = below if below_key < least_key else least
                least_key = min(least_key, below_key)
            if least_key >= key:
                break
            self._put(index, self.items[least], least_key)
            index = least
        self._put(index, item, key)
        self.position[top] = 0
        return top

    def clear(self) -> None:
        for index in range(self.size):
            self.position[self.items[index]] = 0
        self.size = 0

    def _put(self, index: int, item: int, key: float) -> None:
        self.keys[index] = key
        self.items[index] = item
        self.position[item] = index + 1
