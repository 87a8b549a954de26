"""What the rest of the workbench asks of a propagation model."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from workbench.acoustics.checks import Floats

#: (along, across, depth) in metres.
Point = tuple[float, float, float]


class Propagation(Protocol):
    """One ocean state's water and seabed, ready to give the loss between any two points.

    Making one is quick. It may be called from several threads at once.
    """

    @property
    def name(self) -> str:
        """The model that runs, such as ``"rays"``."""

    @property
    def reason(self) -> str:
        """A sentence for the report on which model runs, and why."""

    @property
    def doubt(self) -> str:
        """A sentence for the verdict's headline if the model is not valid here, else empty."""

    @property
    def uniform(self) -> bool:
        """Whether the loss depends on the range and the two depths alone."""

    def loss(
        self,
        site: Point,
        along: Floats,
        across: Floats,
        depths: Floats,
        effort: int = 1,
        lowest: Floats | float = math.inf,
    ) -> NDArray[np.float32]:
        """The loss in dB between a site and some columns of water, over (column, depth).

        ``along`` and ``across`` hold one position for each column. Every value is finite:
        a point under the bed has the loss at the bed above it, and a column on land that of
        the water nearest to it. ``effort`` multiplies the model's own resolution, such as
        its number of rays. In a sea that is not uniform, ``lowest`` may give a depth for each
        column, whose loss then stands for all the points under it.
        """
