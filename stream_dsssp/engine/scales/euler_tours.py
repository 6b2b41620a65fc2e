"""Forests kept as Euler tours in splay trees: link, cut and search in amortised O(log n).

A tour holds one node per vertex and two per tree edge. Nodes carry mark bits, and a marked node can
be found from anywhere in its tree. Node 0 means "none", and an all-zero node is a tour by itself, so
the levels of connectivity that are never reached cost no memory.
"""

from stream_dsssp.engine.arrays import flags, ints


class EulerTours:
    def __init__(self, nodes: int) -> None:
        self.left = ints(nodes)
        self.right = ints(nodes)
        self.above = ints(nodes)
        self.descendants = ints(nodes)
        self.marks = flags(nodes)
        self.marks_within = flags(nodes)
        self.work = 0

    def connected(self, first: int, second: int) -> bool:
        self._splay(first)
        self._splay(second)
        return first == second or self.above[first] != 0

    def size(self, node: int) -> int:
        """The nodes in the tour: 3k - 2 for a tree of k vertices."""
        self._splay(node)
        return self.descendants[node] + 1

    def link(self, first: int, second: int, there: int, back: int) -> None:
        """Join two vertices' tours with the two unused nodes of a new tree edge."""
        self._adopt(there, self._start_at(first), self._start_at(second))
        self._adopt(back, there, 0)

    def cut(self, there: int, back: int) -> None:
        self._start_at(there)
        self._isolate(there)
        self._isolate(back)

    def set_mark(self, node: int, mark: int, present: bool) -> None:
        self._splay(node)
        self.marks[node] = self.marks[node] | mark if present else self.marks[node] & ~mark
        self._summarise(node)

    def find_mark(self, node: int, mark: int) -> int:
        """A node with the mark in this node's tour, or 0."""
        self._splay(node)
        if not self.marks_within[node] & mark:
            return 0
        while not self.marks[node] & mark:
            node = self.left[node] if self.marks_within[self.left[node]] & mark else self.right[node]
        self._splay(node)
        return node

    def members(self, node: int) -> list[int]:
        self._splay(node)
        nodes = [node]
        for node in nodes:
            if self.left[node]:
                nodes.append(self.left[node])
            if self.right[node]:
                nodes.append(self.right[node])
        self.work += len(nodes)
        return nodes

    def _start_at(self, node: int) -> int:
        """Rotate the tour to begin at the node. Returns the splay root."""
        self._splay(node)
        before = self.left[node]
        if not before:
            return node
        self.above[before] = 0
        self._adopt(node, 0, self.right[node])
        while self.left[before]:
            before = self.left[before]
        self._splay(before)
        self._adopt(before, node, self.right[before])
        return before

    def _isolate(self, node: int) -> None:
        self._splay(node)
        self.above[self.left[node]] = 0
        self.above[self.right[node]] = 0
        self.marks[node] = 0
        self._adopt(node, 0, 0)

    def _adopt(self, node: int, left: int, right: int) -> None:
        self.left[node] = left
        self.right[node] = right
        self.above[left] = node  # writes to node 0 are never read
        self.above[right] = node
        self._summarise(node)

    def _summarise(self, node: int) -> None:
        left = self.left[node]
        right = self.right[node]
        self.descendants[node] = self.descendants[left] + self.descendants[right] + (left != 0) + (right != 0)
        self.marks_within[node] = self.marks[node] | self.marks_within[left] | self.marks_within[right]

    def _rotate(self, node: int) -> None:
        self.work += 1
        parent = self.above[node]
        grandparent = self.above[parent]
        if self.left[parent] == node:
            self._adopt(parent, self.right[node], self.right[parent])
            self._adopt(node, self.left[node], parent)
        else:
            self._adopt(parent, self.left[parent], self.left[node])
            self._adopt(node, parent, self.right[node])
        self.above[node] = grandparent
        if self.left[grandparent] == parent:
            self.left[grandparent] = node
        elif grandparent:
            self.right[grandparent] = node

    def _splay(self, node: int) -> None:
        while self.above[node]:
            parent = self.above[node]
            grandparent = self.above[parent]
            if grandparent:
                in_line = (self.left[parent] == node) == (self.left[grandparent] == parent)
                self._rotate(parent if in_line else node)
            self._rotate(node)
