"""What a container, a batch scheduler or ``ulimit`` allows this process.

Each function lists every limit that it finds, and the least of them binds.
"""

import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

#: Our own limit on the cases of one scan or sweep, each of which is held in memory.
MAX_CASES = 10_000

_PROCESS = Path("/proc/self")
#: The cores of a job on this machine, by Slurm, PBS Pro, Torque, Grid Engine and LSF.
_JOB_CORES = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NCPUS",
    "PBS_NUM_PPN",
    "NSLOTS",
    "LSB_DJOB_NUMPROC",
)


def core_limits() -> list[int]:
    """Limits in cores. A quota of part of a core counts as a whole one."""
    limits = [_stated(name) for name in _JOB_CORES]
    if sys.platform == "linux":
        limits.append(len(os.sched_getaffinity(0)))
    for group in _control_groups(_PROCESS, "cpu"):
        quota = _numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(quota) == 2:
            limits.append(math.ceil(quota[0] / quota[1]))
    return [limit for limit in limits if limit]


def memory_limits() -> list[int]:
    """Limits in bytes."""
    limits = [
        _stated("SLURM_MEM_PER_NODE") << 20,
        _stated("SLURM_MEM_PER_CPU") * _stated("SLURM_CPUS_ON_NODE") << 20,
    ]
    limits += _group_memory(_PROCESS)
    if sys.platform == "linux":  # Elsewhere these are absent or not enforced.
        import resource

        import psutil

        used = psutil.Process().memory_info()
        # These two count addresses, of which libraries reserve many that they never fill.
        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (allowed := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                limits.append(max(allowed - max(taken - used.rss, 0), 1))
    return [limit for limit in limits if limit]


@cache
def _group_memory(process: Path) -> list[int]:
    """Read once, since every change to a scenario asks."""
    files = "memory.max", "memory.high", "memory.limit_in_bytes"
    return [n for group in _control_groups(process, "memory") for n in _numbers(group, *files)]


def _stated(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0


def _numbers(group: Path, *files: str) -> list[int]:
    """The positive numbers in some files. "No limit" is written ``max`` or ``-1``."""
    words = [word for name in files for word in _text(group / name).split()]
    return [int(word) for word in words if word.isdecimal() and int(word)]


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _control_groups(process: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's Linux control groups, v1 and v2, and of their ancestors."""
    groups = {}
    for names, path in re.findall(r"^\d+:([^:]*):(.*)$", _text(process / "cgroup"), re.M):
        if not names or controller in names.split(","):
            groups["cgroup" if names else "cgroup2"] = PurePosixPath(path)
    mounts = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$"
    for root, folder, version, options in re.findall(mounts, _text(process / "mountinfo"), re.M):
        folder = folder.replace(r"\040", " ")
        if version in groups and (version == "cgroup2" or controller in options.split(",")):
            yield Path(folder)
            with suppress(ValueError):  # A container may see only its own group, as the root.
                inside = groups[version].relative_to(root)
                yield from (Path(folder, step) for step in (inside, *inside.parents))
