"""Noise that gathers about the partials.

A bow or a reed makes its noise in step with the tone, so the noise envelope has a skirt round each
partial and a trough between them. Where partials lie close, the analysis counts the noise beside
each as its own, and leaves a notch instead. Left in the envelope, either would stay behind in a
glide, and an average over pitches would flatten it. So they are taken out as a ripple of some depth
at each frequency, negative for notches, and put back at the pitch that sounds.
"""

import numpy as np

from ...base.jit import Floats, kernel
from ...base.jit.simd import WIDTH, load, maximum, minimum, round_nearest, store
from ...voices import envelope_grid
from ..analysis import cepstrum
from ..analysis.frames import Frames

DEEPEST_DB = 12.0  # to each side
_START = 0.75  # in multiples of the fundamental, where the ripple passes through 0
_POINTS_HZ = envelope_grid.POINTS_HZ.astype(np.float32)
# The ripple fades in between one and one and a half times the finest that a cepstrum can hold.
_FINENESS = (cepstrum.ORDER / envelope_grid.POINTS / envelope_grid.WIDTHS_HZ).astype(np.float32)
_SMOOTHING_POINTS = 16.0
_MOST_FRAMES = 200


@kernel
def add(depths: Floats, share: float, f0_hz: float, envelope: Floats) -> None:
    """Add a share of the ripple to a logarithmic envelope. A cubic stands in for the cosine."""
    for point in range(0, envelope_grid.POINTS, WIDTH):
        number = maximum(load(_POINTS_HZ, point) * (1 / f0_hz), _START)
        off = (number - round_nearest(number)) * 2
        off = maximum(off, off * -1)
        clarity = minimum(maximum(load(_FINENESS, point) * f0_hz - 2, 0), 1)
        ripple = clarity * (1 + off * off * (off * 4 - 6))
        store(envelope, point, load(envelope, point) + ripple * load(depths, point) * share)


def ripples_db(depths_db: Floats, f0_hz: Floats) -> Floats:
    """(frames, POINTS), from one row of depths or one for each frame."""
    number = np.maximum(envelope_grid.POINTS_HZ / f0_hz[:, None], _START)
    off = 2 * np.abs(number - np.rint(number))
    clarity = (_FINENESS * f0_hz[:, None] - 2).clip(0, 1)
    return (depths_db * clarity * (1 + off**2 * (4 * off - 6))).astype(np.float32)


def cepstra(depths_db: Floats, f0_hz: Floats) -> Floats:
    return cepstrum.from_decibels(ripples_db(depths_db, f0_hz))


def evidence(frames: Frames) -> Floats:
    """(2, POINTS), to be averaged over notes for `depths_db`.

    Each point is held against those half a fundamental to each side, which cancels any slope.
    """
    frames = frames.select(slice(None, None, len(frames.f0_hz) // _MOST_FRAMES + 1))
    sums, hz = np.zeros((2, envelope_grid.POINTS)), envelope_grid.POINTS_HZ
    ripples = ripples_db(np.ones(envelope_grid.POINTS), frames.f0_hz)
    for f0_hz, noise_db, ripple in zip(
        frames.f0_hz, cepstrum.to_decibels(frames.noise), ripples, strict=True
    ):
        beside_db = sum(np.interp(hz + way * f0_hz, hz, noise_db) for way in (-0.5, 0.5)) / 2
        sums += (hz > f0_hz) * ripple * [noise_db - beside_db, 2 * ripple]
    return sums / max(len(ripples), 1)


def depths_db(sums: Floats) -> Floats:
    """From (..., 2, POINTS) of `evidence` to (..., POINTS)."""
    points = np.arange(envelope_grid.POINTS)
    smooth = sums @ np.exp(-0.5 * ((points[:, None] - points) / _SMOOTHING_POINTS) ** 2)
    return (
        (smooth[..., 0, :] / (smooth[..., 1, :] + 0.5))
        .clip(-DEEPEST_DB, DEEPEST_DB)
        .astype(np.float32)
    )
