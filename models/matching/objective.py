"""The search's objective: a fast measure of how far FM patches are from a recorded note."""

import numpy as np

from ...base.jit import Floats, offline_kernel
from ..analysis import mel
from ..analysis.timing import RATE_HZ
from . import frames, param_vector
from .note import RecordedNote

_MEL_BANDS, _TOP_HZ = 96, 21_000.0
_FLOOR_POWER = 10 ** (-80 / 10)  # relative to the target's strongest band
_ATTACK_TIMES_S = np.array([0.02, 0.06, 0.12, 0.22])
_SUSTAIN_FRAMES = 9
_MEAN_SPECTRUM_WEIGHT = 0.5
_AMPLITUDE_WEIGHT_DB = 6.0  # what a relative amplitude error of 1 adds to the objective


class Objective:
    """The error of patches against one note, on mel spectra of its sustain, attack and release.

    Any number of threads may call one instance at the same time.
    """

    def __init__(self, note: RecordedNote) -> None:
        """Choose the times to compare, and measure the note's spectra at those times."""
        self.note = note
        attack_s = _ATTACK_TIMES_S * min(note.held_s / 0.7, 1)
        sustain_s = np.linspace(1.5 * attack_s[-1], 0.97 * note.held_s, _SUSTAIN_FRAMES)
        release_s = note.held_s + (note.seconds - note.held_s) * np.array([0.25, 0.7])
        self._times_s = np.concatenate([sustain_s, attack_s, release_s[: 2 * note.is_released]])
        # One frame of a recording is noisy, so each sustain frame is the mean of five nearby.
        shifts_s = np.linspace(-0.4, 0.4, 5)[:, None] * (sustain_s[1] - sustain_s[0])
        nearby_s = self._times_s + shifts_s * (np.arange(len(self._times_s)) < _SUSTAIN_FRAMES)
        recorded = frames.from_sound(note.sound, nearby_s.clip(0, note.seconds).ravel())
        target = _mel_spectra(recorded).reshape(*nearby_s.shape, _MEL_BANDS).mean(axis=0)
        self._target = target / max(target.max(), 1e-30)

    def render_frames(self, vectors: Floats) -> Floats:
        """Return the frames (patches, times, samples) on which parameter vectors are compared."""
        settings = param_vector.to_settings(vectors, self.note.pitch, self.note.release_ms)
        return frames.render_patches(settings, self.note.pitch, self._times_s, self.note.held_s)

    def __call__(self, vectors: Floats) -> Floats:
        """Return each parameter vector's error, roughly in decibels. Overall level is ignored."""
        return _errors_db(_mel_spectra(self.render_frames(vectors)), self._target)


def _mel_spectra(sound_frames: Floats) -> Floats:
    """Return the power in each mel band (..., bands) of frames (..., samples)."""
    return mel.band_powers(frames.power_spectra(sound_frames), _MEL_BANDS, RATE_HZ, _TOP_HZ)


@offline_kernel
def _errors_db(candidates: Floats, target: Floats) -> Floats:
    """Return the error of each candidate (patches, times, bands) against the target (times, bands).

    A candidate is first scaled to the target's total power. Its error is a weighted sum of the RMS
    error of each frame's levels, the mean error of the sustain's mean spectrum, and the error in
    linear amplitude, which keeps the strongest partials accurate.
    """
    floor, errors_db = np.float32(_FLOOR_POWER), np.empty(len(candidates))
    target_sustain = target[:_SUSTAIN_FRAMES].sum(axis=0) + floor * _SUSTAIN_FRAMES
    for patch in range(len(candidates)):
        scaled = candidates[patch] * np.float32(target.sum() / (candidates[patch].sum() + 1e-30))
        squares = np.log(np.maximum(scaled, floor) / np.maximum(target, floor)) ** 2
        frame_error = np.sqrt(squares.sum(axis=1) / _MEL_BANDS).mean()
        sustain_error = np.abs(
            np.log(
                (scaled[:_SUSTAIN_FRAMES].sum(axis=0) + floor * _SUSTAIN_FRAMES) / target_sustain
            )
        ).mean()
        amplitude_error = np.sqrt(
            ((np.sqrt(scaled) - np.sqrt(target)) ** 2).sum() / (target.sum() + floor)
        )
        errors_db[patch] = (
            10 / np.log(10) * (frame_error + _MEAN_SPECTRUM_WEIGHT * sustain_error)
            + _AMPLITUDE_WEIGHT_DB * amplitude_error
        )
    return errors_db
