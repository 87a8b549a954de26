"""The mean level that a study works from, without the ripples of interference.

Those ripples are a few wavelengths thick. No real sea holds them still, and the detector's σ
already counts them as fading. Left in, they would be quiet lanes for the intruder to ride, and
too thin for any grid.
"""

import numpy as np

from workbench.acoustics.checks import Floats

# The window is normal, and its deviation is this share of the water's depth. Toward the surface
# and the bed it narrows with the distance from them, so as to keep ducts, down to a few waves.
_WIDEST, _TAPER, _LEAST_WAVELENGTHS = 0.05, 0.35, 1.5
# The deviation of the window along a bearing, as a share of the range.
_ALONG = 0.05


def depth_windows(levels: Floats, wavelengths: float) -> Floats:
    """Weights over (level, level averaged into it), for water up to ``wavelengths`` deep."""
    distance = np.minimum(levels, 1 - levels)
    width = np.minimum(np.maximum(_TAPER * distance, _LEAST_WAVELENGTHS / wavelengths), _WIDEST)
    weights = np.exp(-0.5 * ((levels - levels[:, None]) / width[:, None]) ** 2)
    weights = np.where(weights > 1e-3, weights, 0) * np.gradient(levels)
    return weights / weights.sum(axis=1, keepdims=True)


def mean_level(gain: Floats, null: Floats, windows: Floats) -> Floats:
    """``gain`` over (station, level), averaged over depth. Its ``null`` has been divided out.

    Averaging must not fill in the quiet that reaches the surface or the bed, where worst crossings
    run. So no level is left louder than all of those above it, nor than all of those below.
    Amplitudes are averaged, which lets less into a shadow than intensities would.
    """
    intensity = gain * null
    above = np.maximum.accumulate(intensity, axis=1)
    below = np.maximum.accumulate(intensity[:, ::-1], axis=1)[:, ::-1]
    return np.minimum((np.sqrt(gain) @ windows.T) ** 2, np.minimum(above, below) / null)


def mean_along(gain: Floats, ranges: Floats, lengths: Floats) -> Floats:
    """``gain`` over (station, level), averaged over range where a slope has left ripples.

    The modes have been averaged over a share of ``lengths``, the `Section.pattern_lengths`. This
    makes up for what those lack of the ``ranges``. Decibels are averaged, which fills no shadow,
    and silent stations are left out.
    """
    heard = gain.all(axis=1)
    rippled = np.flatnonzero(heard & (lengths < ranges))
    if rippled.size == 0:
        return gain
    width = _ALONG * np.sqrt(ranges**2 - lengths**2)[rippled, None]
    apart = ((ranges[heard] - ranges[rippled, None]) / width).astype(np.float32)
    weights = np.exp(-0.5 * np.minimum(apart * apart, 60))
    weights /= weights.sum(axis=1, keepdims=True)
    mean = gain.copy()
    mean[rippled] = np.exp(weights @ np.log(gain[heard]).astype(np.float32), dtype=float)
    return mean
