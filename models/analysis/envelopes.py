"""Cepstral envelopes of the partials and of the residual."""

import functools

import numpy as np

from ...base.jit import Floats, offline_kernel
from ...voices import envelope_grid
from . import cepstrum
from .timing import HOP, RATE_HZ

NOISE_WINDOW = 2048
_TAE_ROUNDS = 3


def true_envelope(f0_hz: Floats, amplitudes: Floats) -> Floats:
    """The true amplitude envelope (Imai and Abe; Roebel and Rodet) of each frame's partials.

    Liftering alone runs through the middle of a spectrum. So, round by round, the spectrum is
    raised where the envelope passes under a partial, and liftered again. Unlike the published
    method it is also lowered where it passes over one, which would make a weak partial too loud.
    Straight lines between the partials keep it from ringing in the wide gaps of high notes.
    """
    places, levels_db, counts = _peaks(f0_hz, amplitudes)
    cepstra = np.zeros((len(f0_hz), cepstrum.ORDER), np.float32)
    for done in range(_TAE_ROUNDS):
        envelopes_db = cepstrum.to_decibels(cepstra) if done else np.zeros_like(places)
        cepstra += cepstrum.from_decibels(_shortfall(envelopes_db, places, levels_db, counts))
    return cepstra


@offline_kernel
def _peaks(f0_hz: Floats, amplitudes: Floats) -> tuple[Floats, Floats, np.ndarray]:
    """Each frame's partials as grid positions and decibels, and how many there are.

    Partials too close for the cepstrum to tell apart become one peak with their mean power. An
    envelope over the strongest of them would make all of them that loud.
    """
    spacing = 1.1 * envelope_grid.POINTS / cepstrum.ORDER
    places = np.zeros((len(f0_hz), envelope_grid.POINTS), np.float32)
    levels_db = np.full((len(f0_hz), envelope_grid.POINTS), cepstrum.FLOOR_DB, np.float32)
    counts = np.ones(len(f0_hz), np.int64)
    for frame, f0 in enumerate(f0_hz):
        last = min(int(envelope_grid.TOP_HZ / f0), amplitudes.shape[1])
        peak, first, power = 0, 1, 0.0
        for k in range(1, last + 1):
            power += amplitudes[frame, k - 1] ** 2
            if (
                k == last
                or envelope_grid.position((k + 1) * f0) - envelope_grid.position(first * f0)
                >= spacing
            ):
                places[frame, peak] = envelope_grid.position(0.5 * (first + k) * f0)
                level_db = 10 * np.log10(power / (k + 1 - first) + 1e-30)
                levels_db[frame, peak] = max(level_db, cepstrum.FLOOR_DB)
                peak, first, power = peak + 1, k + 1, 0.0
                counts[frame] = peak
    return places, levels_db, counts


@offline_kernel
def _shortfall(
    envelopes_db: Floats, places: Floats, levels_db: Floats, counts: np.ndarray
) -> Floats:
    """How far each envelope lies under its peaks, with straight lines between them."""
    out = np.empty_like(envelopes_db)
    for frame in range(len(out)):
        point, place, gap = 0, np.float32(0), np.float32(0)
        for peak in range(counts[frame]):
            next_place = places[frame, peak]
            next_gap = levels_db[frame, peak] - envelope_grid.interpolate(
                envelopes_db[frame], next_place
            )
            slope = (next_gap - gap) / (next_place - place) if peak else np.float32(0)
            place, gap = next_place, next_gap
            while point <= place:
                out[frame, point] = gap + slope * (point - place)
                point += 1
        out[frame, point:] = gap
    return out


def noise_density(residual: Floats, frames: int) -> Floats:
    """The residual's power per hertz on the grid: (frames, POINTS)."""
    window = (np.sin(np.pi * np.arange(NOISE_WINDOW) / NOISE_WINDOW) ** 4).astype(np.float32)
    padded = np.pad(residual, (NOISE_WINDOW // 2, NOISE_WINDOW))
    # The window is long enough for every other frame to tell all.
    pieces = np.lib.stride_tricks.sliding_window_view(padded, NOISE_WINDOW)[:: 2 * HOP]
    density = np.empty((2 * len(pieces) - 1, envelope_grid.POINTS), np.float32)
    for first in range(0, len(pieces), 64):
        spectra = np.fft.rfft(pieces[first : first + 64] * window)
        density[::2][first : first + 64] = (spectra.real**2 + spectra.imag**2) @ _bin_weights()
    density[1::2] = 0.5 * (density[:-1:2] + density[2::2])
    return density[:frames] * np.float32(2 / RATE_HZ / np.sum(window**2))


@functools.cache
def _bin_weights() -> Floats:
    """Averages FFT bins onto the grid, as widely as the cepstrum would blur them: (bins, POINTS).

    Blurring power here keeps the noise's level; blurring decibels later would lower it.
    """
    hz = np.fft.rfftfreq(NOISE_WINDOW, 1 / RATE_HZ)
    reach_hz = np.maximum(envelope_grid.WIDTHS_HZ * envelope_grid.POINTS / cepstrum.ORDER, hz[1])
    weights = np.maximum(1 - np.abs(hz[:, None] - envelope_grid.POINTS_HZ) / reach_hz, 0)
    return (weights / weights.sum(axis=0)).astype(np.float32)
