"""The cycle on the small levels, in one call. Python would take longer than their arithmetic."""

from collections.abc import Iterator, Sequence

import numpy as np

from homogen.core.arrays import Array
from homogen.grids.multigrid import direct, graph
from homogen.grids.multigrid.graph import AGAIN, BACKWARD, BLACK, FORWARD, FROM_ZERO, RED, Graph
from homogen.runtime.kernel import kernel

# The steps of a cycle, after the sweeps' four modes.
_RESTRICT, _PROLONG, _SOLVE = range(4, 7)


@kernel
def _cycle(
    steps: Array,
    levels: tuple[Array, Array, Array],
    rows: graph.Rows,
    nodes: graph.Nodes,
    exact: tuple[Array, Array, Array],
    b: Array,
    x: Array,
) -> None:
    (planes, parent, factors), (links, reciprocals, line) = levels, exact
    for number in range(len(steps)):
        step, colour, level = steps[number, 0], steps[number, 1], steps[number, 2]
        first, last = nodes[0][2 * planes[level]], nodes[0][2 * planes[level + 1]]
        if step == _RESTRICT:
            for node in range(last, nodes[0][2 * planes[level + 2]]):
                b[node] = x[node] = 0
            graph.restrict(rows, nodes, planes, parent, b, x, b, level, level + 1)
        elif step == _PROLONG:
            graph.prolong(parent, x, factors[level], x, first, last)
        elif step == _SOLVE:
            for node in range(line.size):
                line[node] = b[first + node]
            direct.substitute(links, reciprocals, line)
            for node in range(line.size):
                x[first + node] = line[node]
        else:
            graph.sweep(rows, nodes, colour, step, b, x, planes[level], planes[level + 1])


def _steps(level: int, repeats: Sequence[int]) -> Iterator[tuple[int, int, int]]:
    if level == len(repeats):
        yield _SOLVE, 0, level
        return
    for repeat in range(repeats[level]):
        yield from ((AGAIN if repeat else FROM_ZERO, RED, level), (FORWARD, BLACK, level))
        yield _RESTRICT, 0, level
        yield from _steps(level + 1, repeats)
        yield from ((_PROLONG, 0, level), (BACKWARD, BLACK, level), (BACKWARD, RED, level))


class SmallLevels:
    """Levels that this rank holds whole, as one graph. The last is solved exactly."""

    def __init__(
        self, levels: Sequence[Graph], repeats: Sequence[int], factors: Sequence[float]
    ) -> None:
        self._levels, self._top, dtype = levels, levels[0], levels[0].dtype
        starts = np.cumsum([0, *(level.size for level in levels)])
        parts, ranges, parents = [], [np.zeros(1, np.int64)], [np.zeros(0, np.int32)]
        for level, start, stop in zip(levels, starts, starts[1:], strict=False):
            lengths, others, *rest = level.packed()
            parts.append((lengths, (others + start).astype(np.uint32), *rest))
            ranges.append(level.ranges[1:] + start)
            if level is not levels[-1]:
                parents.append(np.where(level.parent < 0, -1, level.parent + stop))
        planes = np.cumsum([0, *(level.planes for level in levels)])
        parent = np.concatenate(parents).astype(np.int32)
        self._b, self._x = np.zeros((2, starts[-1]), dtype)
        self._tables = (
            np.array(list(_steps(0, repeats))),
            (planes, parent, np.array(factors, dtype)),
            graph.unpacked(*map(np.concatenate, zip(*parts, strict=True))),
            (np.concatenate(ranges), np.concatenate([level.crowded for level in levels])),
            (*direct.factorized(levels[-1]), np.empty(levels[-1].size)),
        )

    def reground(self) -> None:
        """Follow a change of the levels' grounds."""
        rows = self._tables[2]
        for part in (3, 4):
            np.concatenate([level.rows[part] for level in self._levels], out=rows[part])
        exact = (*direct.factorized(self._levels[-1]), self._tables[4][2])
        self._tables = (*self._tables[:4], exact)

    def solve(self) -> None:
        """From the first level's b to its x."""
        top = self._top
        self._b[: top.size], self._x[: top.size] = top.b, 0
        _cycle(*self._tables, self._b, self._x)
        top.x[...] = self._x[: top.size]
