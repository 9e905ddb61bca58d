"""Made-up instruments and sounds, and ways to look at the result."""

import time

import mido
import numpy as np

from vapar.models import cepstrum
from vapar.models.model import AXES, PITCHES, Model
from vapar.models.network import Cvae, Layer
from vapar.voices import grid

RATE = 48_000


def hertz(pitch):
    return 440 * 2 ** ((pitch - 69) / 12)


def decibels(amplitude):
    return 20 * np.log10(np.abs(amplitude) + 1e-15)


def rms(sound):
    return float(np.sqrt(np.mean(np.square(sound, dtype=float))))


def take(engine, seconds):
    """The next stretch of an engine's left channel."""
    return engine.render(round(seconds * engine.rate_hz))[:, 0]


def spectrum(sound, rate=RATE):
    """Frequencies, and amplitudes under a window whose side lobes are 150 dB down."""
    window = np.kaiser(len(sound), 20)
    size = 4 * len(sound)
    return np.fft.rfftfreq(size, 1 / rate), 2 * abs(
        np.fft.rfft(sound * window, size)
    ) / window.sum()


def amplitude_at(sound, hz, rate=RATE):
    frequencies, amplitudes = spectrum(sound, rate)
    return amplitudes[abs(frequencies - hz) < 3 * rate / len(sound)].max()


def strays_db(sound, f0_hz, rate=RATE):
    """The strongest component that is no harmonic, against the strongest that is."""
    hz, amplitudes = spectrum(sound, rate)
    apart = abs(hz - f0_hz * np.maximum(np.rint(hz / f0_hz), 1)) > 8 * rate / len(sound)
    return decibels(amplitudes[apart].max() / amplitudes.max())


def click_size(sound):
    """The largest fourth difference: near zero for low sines, and large for a step or a corner."""
    return np.abs(np.diff(sound.astype(float), 4)).max()


def tone(pitch, seconds=1.0, rate=RATE, levels=None, cents=0.0):
    """A harmonic note. `cents` may be one value a sample."""
    hz = np.broadcast_to(hertz(pitch + np.asarray(cents) / 100), round(seconds * rate))
    phase = 2 * np.pi * np.cumsum(hz) / rate
    levels = 0.2 / np.arange(1, 21) if levels is None else levels
    partials = enumerate(levels, 1)
    return sum(a * np.sin(k * phase + k * k) for k, a in partials if k * hz.max() < 0.45 * rate)


def sing(*notes, vibrato_cents=0.0, rate=RATE):
    """A plain voice in a quiet room. Notes are (pitch, seconds), with None for a rest."""
    lengths = [round(seconds * rate) for _, seconds in notes]
    pitches = np.repeat([pitch or 60 for pitch, _ in notes], lengths)
    gate = np.repeat([pitch is not None for pitch, _ in notes], lengths)
    ramp = np.ones(rate // 200) / (rate // 200)
    gate = np.minimum(gate, np.convolve(gate, ramp, "same") * 2 - 1).clip(0)
    n = np.arange(len(gate))
    cents = 100 * pitches + vibrato_cents * np.sin(2 * np.pi * 5.5 * n / rate)
    levels = 0.08 * np.array([1, 0.7, 0.9, 0.4, 0.15, 0.08, 0.1, 0.12, 0.05, 0.02])
    hiss = 1e-4 * np.random.default_rng(0).standard_normal(len(n))
    return (gate * tone(0, len(n) / rate, rate, levels, cents) + hiss).astype(np.float32)


def fixed_model(harmonic_db, noise_db=-200.0):
    """A model that gives these envelopes (a number, or one for each grid point) everywhere."""

    def constant(inputs, values):
        hidden = Layer(np.zeros((inputs + 2, 4), np.float32), np.zeros(4, np.float32))
        return hidden, Layer(np.zeros((4, len(values)), np.float32), values.astype(np.float32))

    def cvae(levels_db):
        cepstra = cepstrum.from_decibels(np.broadcast_to(levels_db, grid.POINTS))
        return Cvae(constant(cepstrum.ORDER, np.zeros(2)), constant(2, cepstra))

    centres, axes = np.zeros((PITCHES, 4), np.float32), np.zeros((AXES, 4), np.float32)
    return Model(cvae(harmonic_db), cvae(noise_db), centres, axes, (40.0, 90.0), -3.0)


def write_midi(path, *messages, **options):
    """At the default tempo and division, 960 ticks are a second."""
    mido.MidiFile(tracks=[mido.MidiTrack(messages)], **options).save(path)
    return path


def eventually(condition, seconds=10):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
