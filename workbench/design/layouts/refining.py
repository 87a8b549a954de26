"""What to do with a diagram that filtering has not emptied: refine it, or branch.

The choice affects only speed and memory. A finer diagram is filtered more sharply, and each
pass costs more. Branching keeps diagrams small, but repeats work in each part.
"""

from typing import NamedTuple

import numpy as np

from workbench.design.layouts.diagram import AFTER, BEFORE, FIRST, LAYER, Diagram
from workbench.design.layouts.problem import Problem

#: No diagram is refined past this size, with its totals and gains. It is branched instead.
DIAGRAM_BYTES = 600_000_000
_BYTES_PER_EDGE = 50
#: The steps of the budget, for each sensor, at which ranges of sites start to be halved.
_FIRST_STEPS, _MOST_STEPS = 0.6, 512
#: Finer steps beat branching while a filter's effort is under this, times the sensors to the 3.5.
_STEPS_EFFORT = 3e4
#: Splitting beats branching up to this many edges for each layer, times the sensors cubed.
#: It pays only where q is fixed.
_SPLIT_LOAD = 0.06


class Part(NamedTuple):
    """Some of the layouts, and how often their diagram's nodes have been split."""

    diagram: Diagram
    splits: int = 0


def refined(part: Part, problem: Problem, level: float, effort: int) -> list[Part]:
    """One or two parts that hold the same layouts, and may be filtered further.

    ``effort`` is what it took to filter this one at the ``level``.
    """
    diagram, order, sensors = part.diagram, problem.order, problem.rules.sensors
    sites, steps = diagram.widths(FIRST).max(), diagram.steps
    # Refining at most doubles the rows and quadruples the edges.
    rows = (diagram.widths(AFTER) + diagram.widths(BEFORE) * bool(steps)).sum()
    size = 2 * rows * problem.row_bytes + 4 * diagram.edges * _BYTES_PER_EDGE
    if size < DIAGRAM_BYTES:
        if 0 < steps < _FIRST_STEPS * sensors:
            return [part._replace(diagram=diagram.with_steps_halved())]
        if sites > 1:
            return [part._replace(diagram=diagram.with_sites_halved(order))]
        if 0 < steps < _MOST_STEPS and effort < _STEPS_EFFORT * sensors**3.5:
            # Each sensor may be credited with a step too many. Is that much of what is to prove?
            blur = sensors / steps * max(problem.elasticity, 0.1)
            if blur > 0.3 * max(level / max(problem.strength, problem.floor) - 1, 0.03):
                return [part._replace(diagram=diagram.with_steps_halved())]
        if not steps and diagram.edges < _SPLIT_LOAD * sensors**4 * 8**problem.failures:
            split = diagram.split(by_predecessor=part.splits % 2 == 0)
            if len(split.nodes) > len(diagram.nodes):
                return [Part(split, part.splits + 1)]
    # Branch on the sensor whose place is least settled, with a leaning to the middle ones.
    nodes = diagram.nodes
    starts = np.searchsorted(nodes[:, LAYER], np.arange(sensors + 2))
    least, most = (end.reduceat(nodes[:, FIRST], starts) for end in (np.minimum, np.maximum))
    spread = order.station[most] - order.station[least] + (most - least) / order.far
    layer = int((spread * (1 - np.abs(np.linspace(0, 1, sensors + 2) - 0.45) / 2)).argmax())
    if not spread[layer]:  # One range in each layer, which is small enough to halve.
        return [part._replace(diagram=diagram.with_sites_halved(order))]
    boundary = int(order.middle(least[layer], most[layer] + 1))
    return [part._replace(diagram=side) for side in diagram.branches(layer, boundary)]
