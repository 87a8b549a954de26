"""The hazard and the threshold law as cubic tables, for compiled loops.

A table look-up is some twenty times faster than the special functions. It agrees with
``Detector.hazard`` to 1e-9 down to a detection probability of 1e-30 a look.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from workbench.detection.detector import Detector
from workbench.detection.tables import Z_LIMIT, Z_STEPS, cubics
from workbench.runtime.compiled import kernel
from workbench.runtime.machine import thread_count, thread_map

#: ln of the least false-alarm probability that the optimisers consider.
LEAST_LOG_Q = -120.0
_LOG_Q_STEPS = 128

#: One site's loss in dB: a table of rows over depth, and for each (along, across) column
#: the row to read and the share to take from the row after it.
LossRows = tuple[np.ndarray, np.ndarray, np.ndarray]


def level_table(detector: Detector) -> np.ndarray:
    """``Detector.level`` over ln q."""
    return _level_table(
        Detector(
            dwell_s=detector.dwell_s,
            bandwidth_hz=detector.bandwidth_hz,
            law=detector.law,
            call_s=detector.call_s,
        )
    )


@lru_cache(8)
def _level_table(detector: Detector) -> np.ndarray:
    q = np.exp(np.arange(LEAST_LOG_Q, -1.5, 1 / _LOG_Q_STEPS))
    return cubics(detector.level(q), detector.level_slope(q) / _LOG_Q_STEPS)


@kernel(inner=True, forceinline=True)
def _cubic_at(
    table: np.ndarray, n: int | np.uint32, t: float, steps: int
) -> tuple[float, float, float]:
    """Row ``n``'s cubic at ``t``, and its two derivatives per ``steps`` rows."""
    a, b, c, d = table[n, 0], table[n, 1], table[n, 2], table[n, 3]
    return (
        a + t * (b + t * (c + t * d)),
        (b + t * (2 * c + 3 * t * d)) * steps,
        (2 * c + 6 * t * d) * (steps * steps),
    )


@kernel(fastmath={"contract"})
def look_hazard(table: np.ndarray, z: float) -> tuple[float, float, float]:
    """One look's hazard at ``z`` units of a ``HazardTable``, and its two derivatives."""
    if z <= -Z_LIMIT:
        return 0.0, 0.0, 0.0
    if z >= Z_LIMIT:
        last = table.shape[0] - 1
        if table[last, 2] == 0:
            slope = table[last, 1] * Z_STEPS
            return table[last, 0] + slope * (z - Z_LIMIT), slope, 0.0
        w = 1 / (z * z)
        return z * z / 2 + np.log(z * np.sqrt(2 * np.pi)) + w - 2.5 * w * w, z + 1 / z, 1.0
    at = (z + Z_LIMIT) * Z_STEPS
    n = np.uint32(at)
    return _cubic_at(table, n, at - n, Z_STEPS)


@kernel()
def level_at(table: np.ndarray, log_q: float) -> tuple[float, float, float]:
    """The threshold level, with its first and second derivatives in ln q."""
    at = (max(log_q, LEAST_LOG_Q) - LEAST_LOG_Q) * _LOG_Q_STEPS
    n = min(int(at), table.shape[0] - 1)
    return _cubic_at(table, n, at - n, _LOG_Q_STEPS)


def summed_hazard(
    detector: Detector, losses: Sequence[LossRows], excesses: np.ndarray, out: np.ndarray
) -> None:
    """Sum several sensors' hazard per metre in ``out``, over (along, across, depth).

    It must hold 0 in the water, and may hold NaN elsewhere. ``excesses`` is each sensor's signal
    excess in dB before propagation loss. For a caller the sum becomes the network's hazard through
    ``Detector.network_hazard``.
    """
    (table, sigma), scale = detector.hazard_table(), 1 / detector.look_length
    copied = len(out) // 2 if all(_is_mirrored(loss, len(out)) for loss in losses) else 0
    columns = out[: len(out) - copied].reshape(-1, out.shape[2])

    def fill(part: slice) -> None:
        sums, scratch = columns[part], (np.empty(out.shape[2]), np.empty(out.shape[2], np.uint32))
        for (rows, row, share), excess in zip(losses, excesses, strict=True):
            _add_hazard(table, rows, row[part], share[part], excess, sigma, scale, scratch, sums)

    parts = thread_count() if columns.size * len(losses) > 1_000_000 else 1
    ends = [len(columns) * part // parts for part in range(parts + 1)]
    thread_map(fill, map(slice, ends[:-1], ends[1:]))
    out[len(out) - copied :] = out[:copied][::-1]


def _is_mirrored(loss: LossRows, along: int) -> bool:
    """Whether the band's halves mirror each other, as for a sensor mid-band over a flat bed."""
    places = (loss[1] + loss[2]).reshape(along, -1)
    return bool(np.abs(places - places[::-1]).max() < 1e-10)


@kernel(fastmath={"contract"})
def _add_hazard(
    table: np.ndarray,
    rows: np.ndarray,
    row: np.ndarray,
    share: np.ndarray,
    excess: float,
    sigma: float,
    scale: float,
    scratch: tuple[np.ndarray, np.ndarray],
    out: np.ndarray,
) -> None:
    """Add one sensor's hazard to ``out``. ``scratch`` holds a column's places in ``table``.

    The places are found in a loop of their own, in which the processor takes several at a time.
    """
    fractions, entries = scratch
    for column in range(out.shape[0]):
        near, far = rows[row[column]], rows[min(row[column] + 1, rows.shape[0] - 1)]
        a, b = (1 - share[column]) / sigma, share[column] / sigma
        sums, in_table = out[column], True
        for k in range(sums.size):
            z = excess / sigma - a * near[k] - b * far[k]
            in_table &= abs(z) < Z_LIMIT - 1
            place = (min(max(z, -Z_LIMIT), Z_LIMIT) + Z_LIMIT) * Z_STEPS
            entries[k], fractions[k] = np.int32(place), place - np.int32(place)
        if in_table:
            for k in range(sums.size):
                sums[k] += scale * _cubic_at(table, entries[k], fractions[k], Z_STEPS)[0]
        else:
            for k in range(sums.size):
                sums[k] += scale * look_hazard(table, excess / sigma - a * near[k] - b * far[k])[0]
