"""A tiny design, run only for the kernels that it compiles; see ``runtime.compiled``.

The program that started it is meanwhile compiling propagation and computing loss. The order here
is such that the two seldom compile the same kernel: it reaches placement as the filter is ready,
and compiles the rest of that search itself while this compiles what comes after.
"""

import gc

import numpy as np
import xarray as xr

from workbench.barrier.model import Barrier
from workbench.certificate.prove import certify
from workbench.crossings.field import AXES
from workbench.design.adversary import Adversary
from workbench.design.allocation import allocate
from workbench.design.baseline import even_design
from workbench.design.joint import joint_design
from workbench.design.layouts.diagram import Diagram
from workbench.design.layouts.placement_problem import Placement
from workbench.design.objective import Objective
from workbench.design.result import hazard_field
from workbench.runtime.progress import Task

#: Enough for any step to compile its kernels; the work itself takes a moment.
_SECONDS = 120


def compile_kernels() -> xr.Dataset:
    along, across, depth = np.ogrid[0:1000:4j, 0:3000:7j, 0:100:3j]
    sites = np.linspace(200, 2900, 6).reshape(-1, 1, 1, 1)
    distance = np.sqrt((along - 500) ** 2 + (across - sites) ** 2 + (depth - 70) ** 2)
    axes = dict(zip(AXES, map(np.ravel, (along, across, depth)), strict=True))
    signal = xr.DataArray(np.float32(30 - 15 * np.log10(distance)), axes, ("site", *AXES))
    barrier = Barrier.from_signal(signal, sensors=3)
    with Task("Compiling", _SECONDS, progress=False) as task:
        problem = Placement(Adversary(barrier, Objective.of(barrier)), 0, task)
        problem.filtered(Diagram.whole(problem.order, problem.steps), problem.strength)
    design = allocate(barrier, even_design(barrier), time_limit=_SECONDS)
    certify(hazard_field(barrier, design), time_limit=_SECONDS)
    return joint_design(barrier, time_limit=_SECONDS)


if __name__ == "__main__":
    gc.disable()  # This process is brief, and the compiler makes very many objects.
    compile_kernels()
