"""The ripple in a noise envelope, whose period in frequency is the note's fundamental.

A bow or a reed makes its noise in step with the tone, so the noise envelope has a peak at each
partial and a trough in between. Where partials lie close together, the analysis counts the noise
beside each one as harmonic, and leaves a notch there instead. If either pattern stayed in the
envelope, it would keep the old pitch during a glide, and an average over pitches would flatten it.
So the pattern is subtracted as a ripple with a depth at each frequency, negative for notches, and
is added back at the pitch that sounds.

The ripple's shape is close to cos(2 pi f / f0): 1 at each partial, and -1 midway between two. The
cubic 1 - 6 d^2 + 4 d^3 stands in for the cosine, where d is the distance to the nearest partial
in units of f0 / 2.
"""

import numpy as np

from ...base.jit import Floats, kernel
from ...base.jit.simd import WIDTH, load, maximum, minimum, round_nearest, store
from ...voices import envelope_grid
from ..analysis import cepstrum
from ..analysis.frames import Frames

MAX_DEPTH_DB = 12.0  # The limit on the ripple's amplitude, of either sign.
_START_PARTIAL = 0.75  # The ripple crosses zero at this multiple of f0, and is zero below it.
_POINTS_HZ = envelope_grid.POINTS_HZ.astype(np.float32)
# A cepstrum needs two coefficients for each period of the ripple. The ripple fades in between two
# and three coefficients per period.
_COEFFICIENTS_PER_HZ = (cepstrum.ORDER / envelope_grid.POINTS / envelope_grid.WIDTHS_HZ).astype(
    np.float32
)
_SMOOTHING_POINTS = 16.0  # The standard deviation of the Gaussian that smooths the depths.
_MAX_MEASURED_FRAMES = 200


@kernel
def add(depths: Floats, weight: float, f0_hz: float, log_envelope: Floats) -> None:
    """Add `weight` times the ripple to an envelope. Both arrays are (POINTS,), in one log unit."""
    for point in range(0, envelope_grid.POINTS, WIDTH):
        partial_number = maximum(load(_POINTS_HZ, point) * (1 / f0_hz), _START_PARTIAL)
        distance = (partial_number - round_nearest(partial_number)) * 2
        distance = maximum(distance, distance * -1)
        fade = minimum(maximum(load(_COEFFICIENTS_PER_HZ, point) * f0_hz - 2, 0), 1)
        shape = fade * (1 + distance * distance * (distance * 4 - 6))
        store(log_envelope, point, load(log_envelope, point) + shape * load(depths, point) * weight)


def _ripples_db(depths_db: Floats, f0_hz: Floats) -> Floats:
    """Return each frame's ripple, (frames, POINTS). This is the formula of `add` in NumPy."""
    partial_number = np.maximum(envelope_grid.POINTS_HZ / f0_hz[:, None], _START_PARTIAL)
    distance = 2 * np.abs(partial_number - np.rint(partial_number))
    fade = (_COEFFICIENTS_PER_HZ * f0_hz[:, None] - 2).clip(0, 1)
    return (depths_db * fade * (1 + distance**2 * (4 * distance - 6))).astype(np.float32)


def cepstra(depths_db: Floats, f0_hz: Floats) -> Floats:
    """Return the ripple's cepstra (frames, ORDER), for depths of (POINTS,) or (frames, POINTS)."""
    return cepstrum.from_decibels(_ripples_db(depths_db, f0_hz))


def depth_statistics(frames: Frames) -> Floats:
    """Return the numerator and denominator of a least-squares fit of the depth: (2, POINTS).

    The statistics are means over frames, and those of several notes may be averaged before
    `fit_depths_db` divides them. Each point of the noise envelope is compared with the points half
    a fundamental to either side, which cancels the envelope's slope and doubles the ripple.
    """
    frames = frames.select(slice(None, None, len(frames.f0_hz) // _MAX_MEASURED_FRAMES + 1))
    sums, hz = np.zeros((2, envelope_grid.POINTS)), envelope_grid.POINTS_HZ
    shapes = _ripples_db(np.ones(envelope_grid.POINTS), frames.f0_hz)
    envelopes_db = cepstrum.to_decibels(frames.noise)
    for f0_hz, noise_db, shape in zip(frames.f0_hz, envelopes_db, shapes, strict=True):
        below_db, above_db = (np.interp(hz + shift * f0_hz, hz, noise_db) for shift in (-0.5, 0.5))
        sums += (hz > f0_hz) * shape * [noise_db - (below_db + above_db) / 2, 2 * shape]
    return sums / max(len(shapes), 1)


def fit_depths_db(statistics: Floats) -> Floats:
    """Return the ripple's depths (..., POINTS) from `depth_statistics` of (..., 2, POINTS).

    The depths are smoothed over frequency, and shrink to zero where there is little data.
    """
    points = np.arange(envelope_grid.POINTS)
    smoothed = statistics @ np.exp(-0.5 * ((points[:, None] - points) / _SMOOTHING_POINTS) ** 2)
    depths_db = smoothed[..., 0, :] / (smoothed[..., 1, :] + 0.5)
    return depths_db.clip(-MAX_DEPTH_DB, MAX_DEPTH_DB).astype(np.float32)
