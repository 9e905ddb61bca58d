"""Framing and the STFT, against direct computations."""

import numpy as np
import pytest

from vapar.models.analysis import stft

SIZE = 16
SOUND = np.random.default_rng(0).standard_normal(50).astype(np.float32)


@pytest.mark.parametrize("starts", [[3, 20], [45, -5, 0], [-40], [-16], [70], [-40, 70]])
def test_frames_hold_the_sound_and_are_silent_outside_it(starts):
    expected = [
        [SOUND[n] if 0 <= n < len(SOUND) else 0 for n in range(start, start + SIZE)]
        for start in starts
    ]
    np.testing.assert_array_equal(stft.frame(SOUND, np.array(starts), SIZE), expected)


@pytest.mark.parametrize("window", [None, np.blackman(SIZE)], ids=["default", "blackman"])
def test_the_stft_equals_a_windowed_dft_divided_by_its_size(window):
    n, frames = np.arange(SIZE), SOUND[: 3 * SIZE].reshape(3, SIZE)
    weights = np.sin(np.pi * n / SIZE) ** 2 if window is None else window
    basis = np.exp(-2j * np.pi * np.outer(n, np.arange(SIZE // 2 + 1)) / SIZE)
    expected = (frames * weights) @ basis / SIZE
    np.testing.assert_allclose(stft.stft(frames, window), expected, atol=1e-6)
    np.testing.assert_allclose(stft.power_spectra(frames, window), abs(expected) ** 2, atol=1e-6)
