"""How far patches are from a note, by a measure that is quick enough to search with."""

import numpy as np

from ...base.jit import Floats, offline_kernel
from ..analysis import mel
from ..analysis.timing import RATE_HZ
from . import frames, param_vector
from .note import RecordedNote

_BANDS, _TOP_HZ = 96, 21_000.0
_FLOOR = 10 ** (-80 / 10)  # of the strongest band
_ATTACK_S = np.array([0.02, 0.06, 0.12, 0.22])
_BODY_FRAMES = 9
_MEAN_WEIGHT, _LINEAR_DB = 0.5, 6.0


class Objective:
    """Any thread may call it."""

    def __init__(self, note: RecordedNote) -> None:
        self.note = note
        attack_s = _ATTACK_S * min(note.held_s / 0.7, 1)
        body_s = np.linspace(1.5 * attack_s[-1], 0.97 * note.held_s, _BODY_FRAMES)
        tail_s = note.held_s + (note.seconds - note.held_s) * np.array([0.25, 0.7])
        self._times_s = np.concatenate([body_s, attack_s, tail_s[: 2 * note.is_released]])
        # One frame of a recording is noisy, so each of the body's stands for its neighbours too.
        shifts_s = np.linspace(-0.4, 0.4, 5)[:, None] * (body_s[1] - body_s[0])
        around_s = self._times_s + shifts_s * (np.arange(len(self._times_s)) < _BODY_FRAMES)
        heard = frames.from_sound(note.sound, around_s.clip(0, note.seconds).ravel())
        wanted = _bands(heard).reshape(*around_s.shape, _BANDS).mean(axis=0)
        self._wanted = wanted / max(wanted.max(), 1e-30)

    def frames(self, patches: Floats) -> Floats:
        settings = param_vector.to_settings(patches, self.note.pitch, self.note.release_ms)
        return frames.render_patches(settings, self.note.pitch, self._times_s, self.note.held_s)

    def __call__(self, patches: Floats) -> Floats:
        """Roughly in decibels. Loudness does not count."""
        return _errors(_bands(self.frames(patches)), self._wanted)


def _bands(some: Floats) -> Floats:
    return mel.bands(frames.powers(some), _BANDS, RATE_HZ, _TOP_HZ)


@offline_kernel
def _errors(made: Floats, wanted: Floats) -> Floats:
    """The RMS error of each frame's levels, the mean error of the body's mean spectrum, and the
    error in amplitude, which holds the strongest partials in place."""
    floor, errors = np.float32(_FLOOR), np.empty(len(made))
    body = wanted[:_BODY_FRAMES].sum(axis=0) + floor * _BODY_FRAMES
    for patch in range(len(made)):
        own = made[patch] * np.float32(wanted.sum() / (made[patch].sum() + 1e-30))
        squares = np.log(np.maximum(own, floor) / np.maximum(wanted, floor)) ** 2
        framewise = np.sqrt(squares.sum(axis=1) / _BANDS).mean()
        mean = np.abs(np.log((own[:_BODY_FRAMES].sum(axis=0) + floor * _BODY_FRAMES) / body)).mean()
        linear = np.sqrt(((np.sqrt(own) - np.sqrt(wanted)) ** 2).sum() / (wanted.sum() + floor))
        errors[patch] = 10 / np.log(10) * (framewise + _MEAN_WEIGHT * mean) + _LINEAR_DB * linear
    return errors
