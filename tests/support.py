"""Made-up instruments and sounds, and ways to look at the result."""

import dataclasses
import os
import shutil
import time

import mido
import numpy as np
import pytest

from harness.measures import peak_pitches
from vapar.engine import Engine
from vapar.models import model_file
from vapar.models.analysis import cepstrum, spectrogram
from vapar.models.instrument import model as m
from vapar.models.instrument.networks import CONDITIONS, Cvae, Networks
from vapar.models.nn.layers import Layer
from vapar.voices import envelope_grid

RATE_HZ = 48_000


def midi_to_hz(pitch):
    return 440 * 2 ** ((pitch - 69) / 12)


def to_db(amplitude):
    return 20 * np.log10(np.abs(amplitude) + 1e-15)


def rms(sound):
    return float(np.sqrt(np.mean(np.square(sound, dtype=float))))


def render(engine, seconds):
    """The next stretch of an engine's left channel."""
    return engine.render(round(seconds * engine.rate_hz))[:, 0]


def spectrum(sound, rate=RATE_HZ):
    """Frequencies, and amplitudes under a window whose side lobes are 150 dB down."""
    window = np.kaiser(len(sound), 20)
    size = 4 * len(sound)
    return np.fft.rfftfreq(size, 1 / rate), 2 * abs(
        np.fft.rfft(sound * window, size)
    ) / window.sum()


def amplitude_at(sound, hz, rate=RATE_HZ):
    frequencies, amplitudes = spectrum(sound, rate)
    return amplitudes[abs(frequencies - hz) < 3 * rate / len(sound)].max()


def partials_db(sound, pitch, count):
    hz, amplitudes = spectrum(sound)
    near = abs(hz - midi_to_hz(pitch) * np.arange(1, count + 1)[:, None]) < 0.2 * midi_to_hz(pitch)
    return to_db((amplitudes * near).max(axis=1))


def spurious_db(sound, f0_hz, rate=RATE_HZ):
    """The strongest component that is no harmonic, against the strongest that is."""
    hz, amplitudes = spectrum(sound, rate)
    apart = abs(hz - f0_hz * np.maximum(np.rint(hz / f0_hz), 1)) > 8 * rate / len(sound)
    return to_db(amplitudes[apart].max() / amplitudes.max())


def click_size(sound):
    """The largest fourth difference: near zero for low sines, and large for a step or a corner."""
    return np.abs(np.diff(sound.astype(float), 4)).max()


def tone(pitch, seconds=1.0, rate_hz=RATE_HZ, levels=None, cents=0.0):
    """A harmonic note. `cents` may be one value a sample."""
    hz = np.broadcast_to(midi_to_hz(pitch + np.asarray(cents) / 100), round(seconds * rate_hz))
    phase = 2 * np.pi * np.cumsum(hz) / rate_hz
    levels = 0.2 / np.arange(1, 21) if levels is None else levels
    partials = enumerate(levels, 1)
    return sum(a * np.sin(k * phase + k * k) for k, a in partials if k * hz.max() < 0.45 * rate_hz)


def tone_with_noise_ripple(pitch):
    """A second of a note whose noise is 20 dB stronger at the partials than between them."""
    ripple = 10 ** (np.cos(2 * np.pi * np.arange(RATE_HZ // 2 + 1) / midi_to_hz(pitch)) / 2)
    white = np.random.default_rng(pitch).normal(0, 0.003, RATE_HZ)
    return tone(pitch) + np.fft.irfft(np.fft.rfft(white) * ripple)


def noise_ripple_db(sound, pitch):
    """The noise beside partials 3 to 9, against that between them."""
    hz, amplitudes = spectrum(sound)
    number = hz / midi_to_hz(pitch)
    off = np.where((number > 3) & (number < 9), abs(number - np.rint(number)), np.nan)
    return to_db(
        np.median(amplitudes[(off > 0.1) & (off < 0.2)]) / np.median(amplitudes[off > 0.4])
    )


def sung_melody(*notes, vibrato_cents=0.0, rate_hz=RATE_HZ):
    """A plain voice in a quiet room. Notes are (pitch, seconds), with None for a rest."""
    lengths = [round(seconds * rate_hz) for _, seconds in notes]
    keys = np.repeat([pitch or 60 for pitch, _ in notes], lengths)
    gate = np.repeat([pitch is not None for pitch, _ in notes], lengths)
    ramp = np.ones(rate_hz // 200) / (rate_hz // 200)
    gate = np.minimum(gate, np.convolve(gate, ramp, "same") * 2 - 1).clip(0)
    n = np.arange(len(gate))
    cents = 100 * keys + vibrato_cents * np.sin(2 * np.pi * 5.5 * n / rate_hz)
    levels = 0.08 * np.array([1, 0.7, 0.9, 0.4, 0.15, 0.08, 0.1, 0.12, 0.05, 0.02])
    hiss = 1e-4 * np.random.default_rng(0).standard_normal(len(n))
    return (gate * tone(0, len(n) / rate_hz, rate_hz, levels, cents) + hiss).astype(np.float32)


def fixed_model(harmonic_db, noise_db=-200.0, **changes):
    """A model that gives these envelopes (a number, or one for each grid point) everywhere.

    It starts at once, never wanders, and falls 60 dB in 0.4 s.
    """

    def zeros(*shape):
        return np.zeros(shape, np.float32)

    def constant(inputs, values):
        return Layer(zeros(inputs + CONDITIONS, 4), zeros(4)), Layer(zeros(4, len(values)), values)

    def cvae(levels_db):
        cepstra = cepstrum.from_decibels(np.broadcast_to(levels_db, envelope_grid.POINTS))
        return Cvae(constant(cepstrum.ORDER, zeros(2)), constant(2, cepstra.astype(np.float32)))

    staged, past = (m.REGISTERS, m.STAGES), (m.WALK_ORDER, m.WALK_CHANNELS)
    shocks, starts = zeros(m.WALK_CHANNELS, m.WALK_CHANNELS), zeros(m.WALK_STARTS, *past)
    model = m.Model(
        Networks("inet", (cvae(harmonic_db), cvae(noise_db))),
        zeros(envelope_grid.POINTS),
        zeros(m.REGISTERS, envelope_grid.POINTS),
        zeros(m.MIDI_PITCHES, 4),
        zeros(m.MIDI_PITCHES, 4),
        zeros(m.LATENT_AXES, 4),
        m.Attack(zeros(*staged), zeros(*staged), zeros(*staged, 4)),
        m.Release(zeros(*staged) + 0.4 / m.STAGES, zeros(*staged, 4)),
        m.Walk(zeros(*past), shocks, starts, zeros(m.WALK_CHANNELS, 4), zeros(m.REGISTERS, 4)),
        m.PlotData(zeros(9, 4), zeros(9), zeros(spectrogram.ROWS, spectrogram.COLUMNS), zeros(2)),
        (40.0, 90.0),
        (0.0, 0.0),
    )
    return dataclasses.replace(model, **changes)


def save_model(folder, model):
    model_file.save(model, folder / "model.vapar")
    return folder / "model.vapar"


def steady_engine(patch="violin", **settings):
    """An engine whose notes hold still, in no room."""
    engine = Engine(patch, **{k: settings.pop(k) for k in ("rate_hz", "seed") if k in settings})
    still = dict.fromkeys(("vibrato_cents", "walk_distance", "variety", "reverb"), 0)
    for name, value in (still | settings).items():
        engine.set(name, value)
    return engine


def write_midi(path, *messages, **options):
    """At the default tempo and division, 960 ticks are a second."""
    mido.MidiFile(tracks=[mido.MidiTrack(messages)], **options).save(path)
    return path


def require(name, found=True):
    """Skip the test without a program, or without whatever else was looked for."""
    if not (shutil.which(name) if found is True else found):
        (pytest.fail if os.environ.get("VAPAR_REQUIRE_PEERS") else pytest.skip)(f"needs {name}")


def wait_until(condition, seconds=10):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def voices_after(engine, seconds):
    render(engine, seconds)
    return engine.status()["voices"]


def sounding_pitches(engine, settle_s=0.5):
    """The pitches of the dull patch's notes, to a hundredth of a semitone, once they are steady."""
    render(engine, settle_s)
    return [round(float(pitch), 2) for pitch in peak_pitches(render(engine, 0.5))]


def settled_level_db(engine):
    render(engine, 0.4)
    return to_db(rms(render(engine, 0.2)))


def write_patch(folder, base, text, name="made.yaml"):
    """A patch with the model of a fixture's, and these lines."""
    (folder / name).write_text(f"model: {base.parent / 'model.vapar'}\n{text}\n")
    return folder / name
