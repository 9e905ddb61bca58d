"""The noise bus, and the FFT and random generator that it uses."""

import numpy as np
import pytest

from support import rms, to_db
from vapar.base.jit import new_record
from vapar.voices import envelope_grid, noise
from vapar.voices.dsp import fft, rng

SLOPING_ENVELOPE = (1e-3 / (1 + envelope_grid.POINTS_HZ / 2000)).astype(np.float32)


def render_noise(voice_gains, rate_hz=48_000, hops=1500):
    """Return (2, samples) of steady noise, from one voice for each pair of channel gains."""
    bus = new_record(noise.NoiseBus)
    noise.prepare(bus, rate_hz, 1)
    out = np.zeros((2, hops * bus.hop + bus.length))
    for start in range(0, hops * bus.hop, bus.hop):
        for left, right in voice_gains:
            noise.add_voice(bus.sums, SLOPING_ENVELOPE, left, right)
        noise.render(bus)
        out[:, start : start + bus.length] += bus.left[: bus.length], bus.right[: bus.length]
    return out[:, bus.length : -bus.length]


@pytest.mark.parametrize("size", [32, 128, 512, 1024, 4096])
def test_the_inverse_fft_equals_numpys(size):
    plan = new_record(fft.Plan)
    fft.prepare(plan, size)
    bins = np.random.default_rng(0).standard_normal((2, size)).astype(np.float32)
    real, imaginary = np.empty_like(bins)
    real[plan.permutation[:size]], imaginary[plan.permutation[:size]] = bins
    fft.inverse(plan, real, imaginary)
    expected = np.fft.ifft(bins[0] + 1j * bins[1].astype(float), norm="forward")
    np.testing.assert_allclose(real + 1j * imaginary, expected, atol=1e-3)


@pytest.mark.parametrize("rate_hz", [22_050, 48_000, 96_000])
def test_the_spectrum_follows_the_envelope_at_any_rate(rate_hz):
    left = render_noise([(1.0, 0.0)], rate_hz)[0]
    hz = np.fft.rfftfreq(len(left), 1 / rate_hz)
    density = 2 * abs(np.fft.rfft(left)) ** 2 / len(left) / rate_hz
    for centre in (500, 2000, 9000):
        measured = np.sqrt(density[abs(hz - centre) < 150].mean())
        assert (
            abs(to_db(measured / np.interp(centre, envelope_grid.POINTS_HZ, SLOPING_ENVELOPE)))
            < 0.5
        )


def test_voices_add_in_power():
    assert rms(render_noise([(1.0, 0.0)] * 4)[0]) == pytest.approx(
        2 * rms(render_noise([(1.0, 0.0)])[0]), rel=0.01
    )


def test_channels_are_correlated_for_one_voice_and_not_for_two_panned_apart():
    assert np.corrcoef(render_noise([(0.8, 0.6)]))[0, 1] > 0.999
    assert abs(np.corrcoef(render_noise([(1.0, 0.0), (0.0, 1.0)]))[0, 1]) < 0.02


def test_the_level_does_not_pulse_with_the_frames():
    powers = (render_noise([(1.0, 0.0)], hops=6000)[0].reshape(-1, 8, 32) ** 2).mean(axis=(0, 2))
    assert powers.max() / powers.min() < 1.06


def test_normal_draws_have_unit_variance():
    random = new_record(rng.Rng)
    draws = np.array([rng.normal(random) for _ in range(20_000)])
    assert abs(draws.mean()) < 0.03
    assert draws.std() == pytest.approx(1, abs=0.02)
