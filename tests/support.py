"""Synthetic models and sounds for the tests, and helpers that measure what an engine plays.

The unit conversions here do not use Vapar's, so that the tests check those too.
"""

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
from vapar.models.instrument import limits
from vapar.models.instrument import model as instrument
from vapar.models.instrument.networks import CONDITIONS, Cvae, Networks
from vapar.models.nn.layers import Layer
from vapar.models.training.instrument import families
from vapar.voices import envelope_grid

RATE_HZ = 48_000


def midi_to_hz(pitch):
    """Return the frequency of a MIDI pitch in equal temperament."""
    return 440 * 2 ** ((pitch - 69) / 12)


def to_db(amplitude):
    """Return the level of an amplitude in decibels. Zero gives -300."""
    return 20 * np.log10(np.abs(amplitude) + 1e-15)


def rms(sound):
    """Return the root mean square of all samples."""
    return float(np.sqrt(np.mean(np.square(sound, dtype=float))))


def render(engine, seconds):
    """Render the engine's next `seconds`, and return the left channel."""
    return engine.render(round(seconds * engine.rate_hz))[:, 0]


def spectrum(sound, rate=RATE_HZ):
    """Return frequencies in hertz and peak amplitudes. The window's side lobes are 150 dB down."""
    window = np.kaiser(len(sound), 20)
    size = 4 * len(sound)
    amplitudes = 2 * abs(np.fft.rfft(sound * window, size)) / window.sum()
    return np.fft.rfftfreq(size, 1 / rate), amplitudes


def amplitude_at(sound, hz, rate=RATE_HZ):
    """Return the peak amplitude of the strongest component within three bins of `hz`."""
    frequencies, amplitudes = spectrum(sound, rate)
    return amplitudes[abs(frequencies - hz) < 3 * rate / len(sound)].max()


def partials_db(sound, pitch, count):
    """Return the levels of the first `count` partials of a note at this MIDI pitch."""
    hz, amplitudes = spectrum(sound)
    near = abs(hz - midi_to_hz(pitch) * np.arange(1, count + 1)[:, None]) < 0.2 * midi_to_hz(pitch)
    return to_db((amplitudes * near).max(axis=1))


def spurious_db(sound, f0_hz, rate=RATE_HZ):
    """Return the level of the strongest inharmonic component, against the strongest of all."""
    hz, amplitudes = spectrum(sound, rate)
    is_inharmonic = abs(hz - f0_hz * np.maximum(np.rint(hz / f0_hz), 1)) > 8 * rate / len(sound)
    return to_db(amplitudes[is_inharmonic].max() / amplitudes.max())


def click_size(sound):
    """Return the largest fourth difference: near zero for low sines, large at a step or corner."""
    return np.abs(np.diff(sound.astype(float), 4)).max()


def tone(pitch, seconds=1.0, rate_hz=RATE_HZ, levels=None, cents=0.0):
    """Return a harmonic note, without the partials above 0.45 of the sample rate.

    `levels` holds the partials' amplitudes. `cents` detunes the note, and may have one value for
    each sample.
    """
    hz = np.broadcast_to(midi_to_hz(pitch + np.asarray(cents) / 100), round(seconds * rate_hz))
    phase = 2 * np.pi * np.cumsum(hz) / rate_hz
    levels = 0.2 / np.arange(1, 21) if levels is None else levels
    partials = enumerate(levels, 1)
    return sum(a * np.sin(k * phase + k * k) for k, a in partials if k * hz.max() < 0.45 * rate_hz)


def tone_with_noise_ripple(pitch):
    """Return a second of a note whose noise is 20 dB stronger at the partials than between them."""
    ripple = 10 ** (np.cos(2 * np.pi * np.arange(RATE_HZ // 2 + 1) / midi_to_hz(pitch)) / 2)
    white = np.random.default_rng(pitch).normal(0, 0.003, RATE_HZ)
    return tone(pitch) + np.fft.irfft(np.fft.rfft(white) * ripple)


def noise_ripple_db(sound, pitch):
    """Return the level of the noise beside partials 3 to 9, against that midway between them."""
    hz, amplitudes = spectrum(sound)
    harmonic_number = hz / midi_to_hz(pitch)
    offset = np.where(
        (harmonic_number > 3) & (harmonic_number < 9),
        abs(harmonic_number - np.rint(harmonic_number)),
        np.nan,
    )
    return to_db(
        np.median(amplitudes[(offset > 0.1) & (offset < 0.2)]) / np.median(amplitudes[offset > 0.4])
    )


def sung_melody(*notes, vibrato_cents=0.0, rate_hz=RATE_HZ):
    """Return a synthetic voice over faint noise. A note is (pitch, seconds); None is a rest."""
    lengths = [round(seconds * rate_hz) for _, seconds in notes]
    keys = np.repeat([pitch or 60 for pitch, _ in notes], lengths)
    gate = np.repeat([pitch is not None for pitch, _ in notes], lengths)
    ramp = np.ones(rate_hz // 200) / (rate_hz // 200)
    gate = np.minimum(gate, np.convolve(gate, ramp, "same") * 2 - 1).clip(0)
    n = np.arange(len(gate))
    cents = 100 * keys + vibrato_cents * np.sin(2 * np.pi * 5.5 * n / rate_hz)
    levels = 0.08 * np.array([1, 0.7, 0.9, 0.4, 0.15, 0.08, 0.1, 0.12, 0.05, 0.02])
    noise = 1e-4 * np.random.default_rng(0).standard_normal(len(n))
    return (gate * tone(0, len(n) / rate_hz, rate_hz, levels, cents) + noise).astype(np.float32)


def fixed_model(harmonic_db, noise_db=-200.0, **changes):
    """Return a model that decodes to the same spectral envelopes for every note.

    Each envelope is one level, or one for each grid point. A note starts at once, has no walk, and
    falls 60 dB in the 0.4 s after its release. `changes` replace fields of the model.
    """

    def zeros(*shape):
        return np.zeros(shape, np.float32)

    def constant_layers(inputs, values):
        """Return two layers that output `values` for any input."""
        return Layer(zeros(inputs + CONDITIONS, 4), zeros(4)), Layer(zeros(4, len(values)), values)

    def constant_cvae(levels_db):
        """Return a CVAE that always decodes to this envelope."""
        cepstra = cepstrum.from_decibels(np.broadcast_to(levels_db, envelope_grid.POINTS))
        return Cvae(
            constant_layers(cepstrum.ORDER, zeros(2)),
            constant_layers(2, cepstra.astype(np.float32)),
        )

    segments_shape = limits.REGISTERS, limits.STAGES
    history_shape = instrument.WALK_ORDER, instrument.WALK_CHANNELS
    shocks = zeros(instrument.WALK_CHANNELS, instrument.WALK_CHANNELS)
    starts = zeros(instrument.WALK_STARTS, *history_shape)
    model = instrument.Model(
        Networks("inet", (constant_cvae(harmonic_db), constant_cvae(noise_db))),
        zeros(envelope_grid.POINTS),
        zeros(limits.REGISTERS, envelope_grid.POINTS),
        zeros(limits.MIDI_PITCHES, 4),
        zeros(limits.MIDI_PITCHES, 4),
        zeros(limits.LATENT_AXES, 4),
        instrument.Attack(
            zeros(*segments_shape), zeros(*segments_shape), zeros(*segments_shape, 4)
        ),
        instrument.Release(zeros(*segments_shape) + 0.4 / limits.STAGES, zeros(*segments_shape, 4)),
        instrument.Walk(
            zeros(*history_shape),
            shocks,
            starts,
            zeros(instrument.WALK_CHANNELS, 4),
            zeros(limits.REGISTERS, 4),
        ),
        instrument.PlotData(
            zeros(9, 4), zeros(9), zeros(spectrogram.ROWS, spectrogram.COLUMNS), zeros(2)
        ),
        (40.0, 90.0),
        (0.0, 0.0),
    )
    return dataclasses.replace(model, **changes)


def phrased_model(family, slope_db_per_hz=1 / 100):
    """Return a model with a family's joins, whose isolated notes swell and scoop for 0.3 s."""
    model = fixed_model(np.maximum(-slope_db_per_hz * envelope_grid.POINTS_HZ, -150))
    remaining = np.tile(np.maximum(1 - limits.ATTACK_TIMES_S / 0.3, 0), (limits.REGISTERS, 1))
    attack = model.attack._replace(levels_db=-26 * remaining, cents=-40 * remaining)
    return dataclasses.replace(model, attack=attack, joins=families.joins_for(family, attack))


def articulated_model():
    """Return a model with a dull sustain, and a staccato of 0.15 s with equally loud partials."""
    model = phrased_model(families.BOWED)
    rows = len(instrument.corrected_pitches(model.pitch_range))
    offsets_db = np.tile(np.pad(envelope_grid.POINTS_HZ.clip(0, 15_000) / 100, (0, 256)), (rows, 1))
    staccato = dataclasses.replace(
        model,
        articulation="staccato",
        length_s=0.15,
        attack=fixed_model(0.0).attack,
        joins=None,
        corrections=instrument.Corrections(offsets_db, 0 * offsets_db),
    )
    return dataclasses.replace(model, other_articulations=(staccato,))


def phrase(keys, length_s, dip_db):
    """Return touching notes of equal length, whose level dips by `dip_db` at each join."""
    pitches = np.repeat(np.array(keys, float), round(length_s * RATE_HZ))
    from_join_s = (np.arange(len(pitches)) / RATE_HZ + length_s / 2) % length_s - length_s / 2
    gains = 10 ** (-dip_db * np.exp(-((from_join_s / 0.018) ** 2)) / 20)
    return gains * tone(0, len(pitches) / RATE_HZ, cents=100 * pitches)


def save_model(folder, model):
    """Save a model as `model.vapar` in the folder, and return its path."""
    model_file.save(model, folder / "model.vapar")
    return folder / "model.vapar"


def steady_engine(patch="violin", **settings):
    """Return an engine with no vibrato, walk, variety or reverb.

    `settings` holds parameter values, and may also hold the engine's `rate_hz` and `seed`.
    """
    engine = Engine(patch, **{k: settings.pop(k) for k in ("rate_hz", "seed") if k in settings})
    steady = dict.fromkeys(("vibrato_cents", "walk_distance", "variety", "reverb"), 0)
    for name, value in (steady | settings).items():
        engine.set(name, value)
    return engine


def write_midi(path, *messages, **options):
    """Write a one-track MIDI file and return its path. By default, 960 MIDI ticks are a second."""
    mido.MidiFile(tracks=[mido.MidiTrack(messages)], **options).save(path)
    return path


def require(name, found=True):
    """Skip the test if something is missing, or fail it if VAPAR_REQUIRE_PEERS is set.

    By default `name` is a program to find on the PATH. For anything else, pass the result of
    looking for it as `found`.
    """
    if not (shutil.which(name) if found is True else found):
        (pytest.fail if os.environ.get("VAPAR_REQUIRE_PEERS") else pytest.skip)(f"needs {name}")


def wait_until(condition, seconds=10):
    """Poll until `condition()` is true, and fail the test if that takes more than `seconds`."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition did not become true in time"
        time.sleep(0.01)


def voices_after(engine, seconds):
    """Render `seconds`, and return the number of voices that then sound."""
    render(engine, seconds)
    return engine.status()["voices"]


def sounding_pitches(engine, settle_s=0.5):
    """Render `settle_s`, and return the pitches in the next half second, to a cent.

    The patch must be nearly a sine, as `dull_patch` is, because every spectral peak counts.
    """
    render(engine, settle_s)
    return [round(float(pitch), 2) for pitch in peak_pitches(render(engine, 0.5))]


def settled_level_db(engine):
    """Render 0.4 s, and return the RMS level of the next 0.2 s."""
    render(engine, 0.4)
    return to_db(rms(render(engine, 0.2)))


def write_patch(folder, base, text, name="made.yaml"):
    """Write a patch with the model of the fixture patch `base` and this YAML. Return its path."""
    (folder / name).write_text(f"model: {base.parent / 'model.vapar'}\n{text}\n")
    return folder / name
