"""The chance of missing one explicit crossing, worked out look by look.

The hazard errs towards a miss, so it can certify a design. The figures here are exact or err
towards detection, so they can refute one.
"""

import numpy as np
from scipy import special

from workbench.detection.calls import shared_call_hazard
from workbench.detection.detector import Detector

#: The most values of the slow term that are followed.
_MAX_NODES = 500
#: The slow term is followed this many standard deviations beyond where it matters.
_REACH = 6.5
#: No deeper fade, in standard deviations, has a chance that a float can hold.
_DEEPEST_FADE = 30
#: A look this many standard deviations under the threshold is missed, to a float's precision.
_SURELY_MISSED = 8.3
#: Covers the quadrature's error.
_SAFETY = 1 + 1e-5


def crossing_strength(detector: Detector, excess_db: np.ndarray) -> np.ndarray:
    """−ln P(miss) of a crossing at a given source level; never less than the truth.

    It is exact to about a part in 10⁴ with slow fading, and exact with calls. With both it is
    exact for one sensor, and too high for several that hear the same calls. It is also too high
    for fading that lasts over about 750 looks, or less for a sensor far over its threshold.

    Parameters
    ----------
    detector
        Its ``level_sigma_db`` is left out: shift ``excess_db`` to average over that term.
    excess_db
        The mean signal excess, ``signal - detector.level(q)``, over (..., sensor, look). Looks
        are ``detector.look_spacing`` metres apart. Pad a short crossing with -inf. Leading
        dimensions, such as phases and level shifts, are worked out together and far more quickly
        than one by one.

    Returns
    -------
    numpy.ndarray
        One strength for each entry of the leading dimensions.
    """
    z = np.asarray(excess_db, dtype=float) / detector.look_sigma_db
    called, hazards = detector.call_probability, -special.log_ndtr(-z)
    independent = _thinned(hazards.sum(axis=-2), called).sum(axis=-1)
    if np.exp(-detector.slow_lag) < 1e-12:
        return independent
    # Sensors too faint to matter keep their independent looks, which can only overstate them.
    alone = _thinned(hazards, called).sum(axis=-1)
    heard = (alone > 1e-5 * np.minimum(independent, 1)[..., None]) & (alone > 1e-7)
    slow_share = (detector.slow_sigma_db / detector.look_sigma_db) ** 2
    # A loud sensor is missed only in a deep fade, so it needs a longer and coarser grid.
    fades = np.clip(z.max(axis=-1, initial=0) / np.sqrt(slow_share), 0, _DEEPEST_FADE)
    groups = np.digitize(fades, [3, 10])
    for group in np.unique(groups[heard]):
        rows = heard & (groups == group)
        faded = _multiplied_out(z[rows], slow_share, detector.slow_lag, called, fades[rows].max())
        alone[rows] = np.minimum(alone[rows], _SAFETY * faded + 1e-9)
    return np.minimum(alone.sum(axis=-1), independent)


def long_shot_db(detector: Detector, excess_db: np.ndarray) -> float | None:
    """How far under the threshold the best look is, if a crossing's strength rests on long shots.

    That is so when no look has one chance in ten, and slow fading, as stated, leaves at least
    four fifths of what independent looks would give. Otherwise the answer is None.

    Parameters
    ----------
    detector, excess_db
        As for ``crossing_strength``, over (sensor, look).
    """
    z = np.asarray(excess_db, dtype=float) / detector.look_sigma_db
    if z.size == 0 or not -np.inf < z.max() < special.ndtri(0.1):
        return None
    independent = _thinned(-special.log_ndtr(-z).sum(axis=0), detector.call_probability).sum()
    if crossing_strength(detector, excess_db) < 0.8 * independent:
        return None
    return float(-np.max(excess_db))


def _thinned(hazard: np.ndarray, called: float) -> np.ndarray:
    """The hazard of a look that holds a call only with probability ``called``."""
    return hazard if called == 1 else shared_call_hazard(hazard, called, 1)


def _multiplied_out(
    z: np.ndarray, slow_share: float, lag: float, called: float, fade: float
) -> np.ndarray:
    """−ln P(miss) for each row of ``z``, one sensor's looks in total standard deviations.

    The density of the slow term, given no detection yet, is carried from look to look on an even
    grid that reaches past a ``fade`` of that many standard deviations. Whatever would need too
    fine a grid is made less correlated, which by Slepian's inequality can only raise the result.
    So can the misses that fall off the grid's ends.
    """
    low = -_REACH - fade
    finest = 1.6 * (_REACH - low) / _MAX_NODES
    lag, slow_share = max(lag, finest**2 / 2), min(slow_share, 1 / (1 + finest**2))
    slow, fast = np.sqrt(slow_share), np.sqrt(1 - slow_share)
    rho, step = np.exp(-lag), np.sqrt(-np.expm1(-2 * lag))
    spacing = 0.9 / np.hypot(1 / step, slow / fast)
    x = np.arange(low, _REACH + spacing, spacing)
    weight = spacing / np.sqrt(2 * np.pi)
    advance = weight / step * np.exp(-(((x - rho * x[:, None]) / step) ** 2) / 2)
    advance[advance < 1e-150] = 0  # Subnormal numbers would slow the products.
    density = np.tile(weight * np.exp(-(x**2) / 2), (len(z), 1))
    strength = np.zeros(len(z))
    for look in z.T:
        under = (-look[:, None] - slow * x) / fast
        near = under < _SURELY_MISSED
        density[near] *= 1 - called + called * special.ndtr(under[near])
        missed = density.sum(axis=1)
        with np.errstate(divide="ignore"):
            strength -= np.log(missed)
        density /= np.maximum(missed, 1e-300)[:, None]
        density = (density * (density > 1e-150)) @ advance
    return strength
