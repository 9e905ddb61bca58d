"""The sound of a strike in plain NumPy, which the engine's voice is tested against."""

import numpy as np

from ...base.jit import Floats
from ...base.units import db_to_gain, midi_to_hz
from ...voices.envelope_grid import TOP_HZ
from .strike import BEATING_PARTIALS, NOISE_BANDS_HZ, SILENT_DB, TIMES_S, Strike

_NOISE_WINDOW_S = 0.02
_NOISE_RISE_S = 0.001


def synthesize(
    strike: Strike, pitch: float, seconds: float, rate_hz: float = 48_000, seed: int = 0
) -> Floats:
    """Return the undamped note from its onset. The seed draws the phases and the noise."""
    rng = np.random.default_rng(seed)
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    return _tone(strike, pitch, times_s, rate_hz, rng) + _noise(strike, times_s, rate_hz, rng)


def levels_at(levels_db: Floats, tail_db_per_s: float, times_s: Floats) -> Floats:
    """Return one partial's or band's level at any times, from its levels at TIMES_S."""
    beyond_s = np.maximum(times_s - TIMES_S[-1], 0)
    return np.interp(times_s, TIMES_S, levels_db) + tail_db_per_s * beyond_s


def _tone(
    strike: Strike, pitch: float, times_s: Floats, rate_hz: float, rng: np.random.Generator
) -> Floats:
    """Return the sum of the partials that lie below Nyquist and TOP_HZ."""
    f0_hz, tone = midi_to_hz(float(pitch)), np.zeros(len(times_s))
    turns = np.cumsum(f0_hz * 2 ** (np.interp(times_s, TIMES_S, strike.cents) / 1200)) / rate_hz
    for k, start_turns in enumerate(rng.random(strike.count)):
        levels_db = strike.levels_db[:, k]
        if strike.ratios[k] * f0_hz >= min(rate_hz / 2, TOP_HZ) or levels_db.max() <= SILENT_DB:
            continue
        own_turns = start_turns + float(strike.ratios[k]) * turns
        wave = _sine(own_turns)
        if k < BEATING_PARTIALS and (depth := strike.beat_depths[k]):
            weaker = depth * _sine(own_turns + float(strike.beat_hz[k]) * times_s)
            wave = (wave + weaker) / np.sqrt(1 + depth**2)
        level_db = levels_at(levels_db, strike.tails_db_per_s[k], times_s)
        tone += wave * db_to_gain(level_db.astype(np.float32))
    return np.sqrt(2) * tone * np.minimum(times_s / max(strike.rise_s, 1e-9), 1)


def _sine(turns: Floats) -> Floats:
    """Return the sine of phases in turns. It is quicker in float32, once whole turns are gone."""
    return np.sin((2 * np.pi * (turns - np.rint(turns))).astype(np.float32))


def _noise(strike: Strike, times_s: Floats, rate_hz: float, rng: np.random.Generator) -> Floats:
    """Return the noise, as overlapping windows of random spectra."""
    hop = round(_NOISE_WINDOW_S * rate_hz / 2)
    centres_s = np.arange(len(times_s) // hop + 2) * hop / rate_hz
    tail = strike.noise_tail_db_per_s
    bands_db = np.array([levels_at(band, tail, centres_s) for band in strike.noise_db.T]).T
    hz = np.fft.rfftfreq(2 * hop, 1 / rate_hz)
    density = np.array([np.interp(hz, NOISE_BANDS_HZ, db_to_gain(row)) for row in bands_db])
    density *= (hz > 0) & (hz < TOP_HZ)
    white = np.fft.rfft(rng.standard_normal((len(centres_s), 2 * hop)))
    frames = np.fft.irfft(white * density) * np.sqrt(rate_hz / 2)
    frames *= np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop))
    noise = (frames[:-1, hop:] + frames[1:, :hop]).ravel()[: len(times_s)]
    return noise * np.minimum(times_s / _NOISE_RISE_S, 1)
