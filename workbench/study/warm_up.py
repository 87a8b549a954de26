"""A tiny design, run only for the kernels that it compiles; see ``runtime.compiled``.

The program that started it is meanwhile compiling propagation and computing loss. It will want
placement next and allocation after that, which it then compiles itself, so that comes last here.
"""

import gc

import numpy as np
import xarray as xr

from workbench.barrier.model import Barrier
from workbench.certificate.prove import certify
from workbench.crossings.field import AXES
from workbench.design.joint import joint_design
from workbench.design.placement import place
from workbench.design.result import hazard_field

#: Enough for any step to compile its kernels; the work itself takes a moment.
_SECONDS = 120


def compile_kernels() -> xr.Dataset:
    along, across, depth = np.ogrid[0:1000:4j, 0:3000:7j, 0:100:3j]
    sites = np.linspace(200, 2900, 6).reshape(-1, 1, 1, 1)
    distance = np.sqrt((along - 500) ** 2 + (across - sites) ** 2 + (depth - 70) ** 2)
    axes = dict(zip(AXES, map(np.ravel, (along, across, depth)), strict=True))
    signal = xr.DataArray(30 - 15 * np.log10(distance), axes, ("site", *AXES))
    barrier = Barrier.from_signal(signal, sensors=3)
    design = place(barrier, time_limit=_SECONDS)
    certify(hazard_field(barrier, design), time_limit=_SECONDS)
    return joint_design(barrier, time_limit=_SECONDS)


if __name__ == "__main__":
    gc.disable()  # This process is brief, and the compiler makes very many objects.
    compile_kernels()
