"""The spectral voice, with its STFT and phase reconstruction."""

import numpy as np
import pytest

from harness import inversion
from support import RATE_HZ, amplitude_at, rms, spurious_db, to_db, tone
from vapar.base.jit import new_record
from vapar.base.units import TICK
from vapar.voices import spectral
from vapar.voices.dsp import stft

PLUCKS = np.exp(-(np.arange(RATE_HZ) % 9_001) / 1_500)


@pytest.mark.parametrize("size", [512, 4_096, 16_384])
def test_the_stft_equals_numpys_and_resynthesises_the_windowed_input(size):
    frame, rings = new_record(stft.Stft), np.random.default_rng(0).random((2, stft.MAX_SIZE), "f4")
    stft.prepare(frame, size)
    stft.analyse(frame, *rings, 100)
    signal, window = np.roll(rings[0] + 1j * rings[1], -100)[-size:], np.hanning(size + 1)[:-1]
    expected = np.fft.fft(signal * window, norm="forward")
    assert (frame.spectrum_real + 1j * frame.spectrum_imaginary)[:size] == pytest.approx(
        expected, abs=1e-6
    )
    stft.synthesise(frame)
    assert frame.right[:size] == pytest.approx(signal.imag * window**2 / 1.5, abs=1e-5)


@pytest.mark.parametrize(
    "sound",
    [tone(57.3), tone(50, cents=np.linspace(0, 300, RATE_HZ)), tone(60) * PLUCKS],
    ids=["steady", "glide", "plucks"],
)
def test_reconstructed_phase_fits_the_magnitudes(sound):
    expected = inversion.magnitudes(sound)
    assert inversion.spectral_convergence(expected, inversion.invert_with_rtpghi(expected)) < 0.35


def render_voice(hz, levels, noise_magnitude=1e-7):
    """Return a steady note whose partials have these amplitudes, without its first tick."""
    voice, scratch = new_record(spectral.SpectralVoice), new_record(spectral.Scratch)
    stft.prepare(scratch.stft, spectral.FRAME_SIZE)
    voice.spectrum.nepers[:], voice.noise_gain = np.log(noise_magnitude), 1
    for k, level in enumerate(levels, 1):
        voice.spectrum.nepers[8 * k - 1 : 8 * k + 2] = np.log(level * np.array([1, 2, 1]) / 4)
        voice.spectrum.is_tonal[8 * k - 1 : 8 * k + 2] = True
    spectral.start(voice, hz, float(RATE_HZ), scratch)
    out = np.zeros((300, TICK), np.float32)
    for tick in out:
        spectral.render(voice, hz, 1.0, float(RATE_HZ), scratch, tick)
    return out.ravel()[TICK:]


@pytest.mark.parametrize("hz", [41.2, 440.0, 3_000.0])
def test_the_voice_plays_its_partials_cleanly_from_the_first_tick(hz):
    sound = render_voice(hz, 1 / np.arange(1, 60))
    errors_db = to_db([k * amplitude_at(sound, k * hz) for k in (1, 2, 5)])
    assert errors_db == pytest.approx([0] * 3, abs=0.1)
    assert spurious_db(sound, hz) < -60
    assert rms(sound[: round(RATE_HZ / hz)]) == pytest.approx(rms(sound), rel=0.05)


def test_the_noise_level_follows_the_bin_magnitudes():
    expected = np.sqrt(spectral.BINS * 0.01**2 / spectral.UNIT_RMS_POWER)
    assert rms(render_voice(100.0, [], 0.01)) == pytest.approx(expected, rel=0.08)
