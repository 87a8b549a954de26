"""Every layout at once, as the paths through a layered graph.

Layer d holds what the d-th sensor from the near shore could be. A node is a range of sites,
and an edge says that one node may come next after another. Layer 0 and the last layer are the
two shores. The graph is called a diagram (it is a relaxed decision diagram) to tell it from the
graph that the intruder crosses.

For joint design the alarm budget is cut into equal *steps*, which are spent from shore to shore.
A node also has two ranges of the whole steps spent so far: before its sensor, and after it. A
sensor that takes the count up by j has less than j + 1 steps.

Nothing here loses a layout. Halving and splitting keep every one, and the two parts of a
branch share them out.
"""

from dataclasses import dataclass

import numpy as np

from workbench.design.layouts.order import Order

#: The columns of ``Diagram.nodes``. A node's sites have ranks from FIRST up to STOP - 1. BEFORE
#: and AFTER each begin such a pair of columns for the steps spent.
LAYER, FIRST, STOP, BEFORE, _, AFTER = range(6)
#: The last column of an offer.
SPEND = 3


@dataclass(frozen=True, eq=False)
class Diagram:
    """Nodes in order of layer, and edges that run from ``tails`` to ``heads``."""

    nodes: np.ndarray
    tails: np.ndarray
    heads: np.ndarray

    @classmethod
    def whole(cls, order: Order, steps: int) -> "Diagram":
        """One path that stands for every design: each sensor anywhere, with any of ``steps``."""
        sensors, far, any_spent = order.rules.sensors, order.far, (0, steps + 1) * 2
        inner = [(d, 1, far + order.crowded, *any_spent) for d in range(1, sensors + 1)]
        shores = (0, 0, 1, *(0, 1) * 2), (sensors + 1, far, far + 1, *(steps, steps + 1) * 2)
        tails = np.arange(sensors + 1, dtype=np.int32)
        return cls(np.array([shores[0], *inner, shores[1]], np.int32), tails, tails + 1)

    @property
    def steps(self) -> int:
        """The steps in the whole budget; 0 if every sensor has the same share."""
        return int(self.nodes[-1, AFTER])

    @property
    def edges(self) -> int:
        return self.tails.size

    def widths(self, start: int) -> np.ndarray:
        """Each node's number of sites (``start`` is FIRST), or of counts of steps."""
        return self.nodes[:, start + 1] - self.nodes[:, start]

    def offers(self, by_layer: bool) -> tuple[np.ndarray, np.ndarray]:
        """What a sensor could be, as rows of (LAYER, FIRST, STOP, SPEND), and where to find them.

        A node that spends j steps has the row at its entry in the second array, plus j. Nodes with
        the same sites share their rows, but if ``by_layer`` only within a layer.
        """
        nodes, size = self.nodes, int(self.nodes[:, STOP].max()) + 1
        keys = (nodes[:, LAYER] * np.int64(by_layer * size) + nodes[:, FIRST]) * size
        _, examples, kinds = np.unique(
            keys + nodes[:, STOP], return_index=True, return_inverse=True
        )
        least, stop = np.full(examples.size, self.steps, np.int32), np.ones(examples.size, np.int32)
        np.minimum.at(least, kinds, (nodes[:, AFTER] - nodes[:, BEFORE + 1] + 1).clip(min=0))
        np.maximum.at(stop, kinds, nodes[:, AFTER + 1] - nodes[:, BEFORE])
        counts = (stop - least).clip(min=1)
        origins = counts.cumsum() - counts - least
        offers = nodes[examples, : SPEND + 1].repeat(counts, axis=0)
        offers[:, SPEND] = np.arange(len(offers)) - origins.repeat(counts)
        return offers, origins[kinds]

    def holds_one_layout(self) -> bool:
        """Whether all paths have the same sites."""
        changes = np.diff(self.nodes[:, : STOP + 1], axis=0).any(axis=1)
        return bool(self.widths(FIRST).max() == 1 and changes.sum() == self.nodes[-1, LAYER])

    def paths(self) -> float:
        """How many paths run from shore to shore."""
        counts: np.ndarray = np.zeros(len(self.nodes))
        counts[0] = 1
        for _ in range(self.nodes[-1, LAYER]):
            counts = np.bincount(self.heads, counts[self.tails], len(self.nodes))
        return float(counts[-1])

    def keeping(self, kept: np.ndarray) -> tuple["Diagram", np.ndarray]:
        """The diagram with only some edges, and which of the nodes are still in it."""
        tails, heads = self.tails[kept], self.heads[kept]
        used = np.zeros(len(self.nodes), bool)
        used[tails] = used[heads] = used[0] = used[-1] = True
        number = np.cumsum(used, dtype=np.int32) - np.int32(1)
        return Diagram(self.nodes[used], number[tails], number[heads]), used

    def sample(self, random: np.random.Generator) -> tuple[list[int], np.ndarray]:
        """The ranks of one path, drawn at random, and a guess at their shares of the budget."""
        path = [0]
        for _ in range(self.nodes[-1, LAYER] - 1):
            onward = self.heads[self.tails == path[-1]]
            path.append(onward[random.integers(onward.size)])
        nodes = self.nodes[path[1:]]
        spends = (nodes[:, AFTER:].sum(axis=1) - nodes[:, BEFORE:AFTER].sum(axis=1)).clip(min=0) + 1
        return random.integers(nodes[:, FIRST], nodes[:, STOP]).tolist(), spends / spends.sum()

    def with_sites_halved(self, order: Order) -> "Diagram":
        """Each range of sites as two, less the edges that the siting rules then forbid."""
        middle = order.middle(self.nodes[:, FIRST], self.nodes[:, STOP])
        twice = middle > self.nodes[:, FIRST]
        nodes, number = self._copies(twice)
        nodes[number[twice], STOP] = nodes[number[twice] + 1, FIRST] = middle[twice]
        tails, heads = _from_both_copies(self.tails, self.heads, twice, number)
        heads, tails = _from_both_copies(heads, tails, twice, number)
        ranges = nodes[:, FIRST : STOP + 1]
        permitted = order.may_follow(ranges[tails], ranges[heads])
        return Diagram(nodes, tails, heads).keeping(permitted)[0]

    def with_steps_halved(self) -> "Diagram":
        """The budget in twice as many steps."""
        nodes = self.nodes.copy()
        nodes[1:, BEFORE:] = np.minimum(2 * nodes[1:, BEFORE:], 2 * self.steps + 1)
        return Diagram(nodes, self.tails, self.heads)

    def split(self, by_predecessor: bool) -> "Diagram":
        """Each node as two, one for its nearer and one for its farther neighbours on one side.

        A copy thereby remembers something of the sensor before it (or after it), and can no
        longer count on a close neighbour for one threat and a distant one for another.
        """
        own, other = (self.heads, self.tails) if by_predecessor else (self.tails, self.heads)
        count = len(self.nodes)
        twice, second = _upper_half(self.nodes[other, FIRST], own, count)
        # Neighbours at one site differ in what they remember.
        copies, later = _upper_half(other, own, count)
        second = np.where(twice[own], second, later)
        twice |= copies
        twice[0] = twice[-1] = False
        nodes, number = self._copies(twice)
        other, own = _from_both_copies(other, number[own] + (second & twice[own]), twice, number)
        return Diagram(nodes, other, own) if by_predecessor else Diagram(nodes, own, other)

    def branches(self, layer: int, boundary: int) -> list["Diagram"]:
        """The paths whose node in one layer starts under a boundary rank, and the rest."""
        inside, under = self.nodes[:, LAYER] == layer, self.nodes[:, FIRST] < boundary
        sides = ~inside | under, ~inside | ~under
        return [self.keeping(side[self.tails] & side[self.heads])[0] for side in sides]

    def _copies(self, twice: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nodes with some repeated, and the new number of each one's first copy."""
        number = (np.arange(twice.size) + np.cumsum(twice) - twice).astype(np.int32)
        return self.nodes.repeat(1 + twice, axis=0), number


def _from_both_copies(
    ends: np.ndarray, others: np.ndarray, twice: np.ndarray, number: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Renumber one end of each edge, and repeat the edge where that end has a second copy."""
    again, ends = twice[ends], number[ends]
    return np.concatenate([ends, ends[again] + 1]), np.concatenate([others, others[again]])


def _upper_half(keys: np.ndarray, owners: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Which nodes own edges with different keys, and which edges are over their owner's middle."""
    least, most = np.full(count, 2**30, np.int32), np.zeros(count, np.int32)
    np.minimum.at(least, owners, keys)
    np.maximum.at(most, owners, keys)
    return least < most, keys > ((least + most) // 2)[owners]
