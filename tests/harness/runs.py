"""Playing a quick run on an engine, as a live player would, and measuring its tuning."""

import numpy as np

from vapar.engine import Engine

from .measures import RATE_HZ

_SCALE = [0, 2, 4, 5, 7, 9, 11, 12]
STEPS = [*_SCALE, *_SCALE[-2:0:-1], 0, 4, 2, 5, 4, 7, 5, 9, 7, 11, 9, 12, 7, 4, 2, 0]


def play(
    engine: Engine, lowest_key: int, length_s: float = 0.1, gap_s: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return a run over one octave in mono, and its score. A negative gap overlaps the notes."""
    starts_s = (length_s + gap_s) * np.arange(len(STEPS))
    keys = lowest_key + np.array(STEPS)
    score = np.column_stack([starts_s, starts_s + length_s, keys, np.zeros(len(keys))])
    for start_s, end_s, key, _ in score:
        engine.note_on(key, 90, delay_s=start_s)
        engine.note_off(key, delay_s=end_s)
    return engine.render(round((score[-1, 1] + 0.3) * RATE_HZ)).mean(axis=1), score


def errors_cents(sound: np.ndarray, score: np.ndarray) -> np.ndarray:
    """Return each note's distance from its key: the pitch whose partials best fit its middle."""
    candidates, errors = np.arange(-60.0, 61), []
    for start_s, end_s, key, _ in score:
        first, last = (round((start_s + f * (end_s - start_s)) * RATE_HZ) for f in (0.2, 0.9))
        powers = abs(np.fft.rfft(sound[first:last] * np.hanning(last - first), 1 << 16)) ** 2
        partials_hz = np.outer(440 * 2 ** ((key + candidates / 100 - 69) / 12), range(1, 7))
        fits = np.interp(partials_hz, np.fft.rfftfreq(1 << 16, 1 / RATE_HZ), powers**0.5)
        errors.append(candidates[fits.sum(axis=1).argmax()])
    return np.array(errors)
