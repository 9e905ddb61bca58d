"""The factory's learned instruments."""

import numpy as np
import pytest

from harness import descriptors
from harness.measures import cents_off
from support import RATE_HZ, midi_to_hz, render, rms, spectrum, steady_engine, to_db
from vapar.engine import Engine
from vapar.patches import patch

# A name in each instrument's credits, and the lowest and highest pitch that it was trained on.
SUSTAINED = {
    "violin": ("Gossner", 55, 96),
    "cello": ("Karoryfer", 36, 84),
    "flute": ("Hosxe", 60, 93),
    "clarinet": ("Fritts", 50, 74),
    "oboe": ("Fritts", 58, 82),
    "trumpet": ("Gossner", 53, 84),
    "voice": ("Karoryfer", 37, 58),
    "harmonium": ("cabled_mess", 36, 74),
    "double-bass": ("Smolken", 24, 60),
    "erhu": ("sfzinstruments", 62, 76),
    "bassoon": ("Gossner", 34, 75),
    "shehnai": ("Raikar", 62, 81),
    "alto-sax": ("UPF", 49, 79),
    "tenor-sax": ("UPF", 44, 76),
    "horn": ("Brosowsky", 33, 77),
    "trombone": ("Brosowsky", 34, 65),
    "tuba": ("Lewicki", 29, 55),
}
DECAYING = {
    "piano": ("AKAI", 23, 109),
    "nylon-guitar": ("FreePats", 31, 84),
    "electric-bass": ("Biasior", 28, 39),
    "harp": ("Gossner", 28, 101),
    "sitar": ("Raikar", 36, 79),
    "marimba": ("Fritts", 48, 72),
    "vibraphone": ("Gossner", 53, 88),
    "tubular-bells": ("Versilian", 60, 76),
}
INSTRUMENTS = SUSTAINED | DECAYING


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_a_model_is_small_and_has_its_credits_and_range(name):
    model, (credit, *pitch_range) = patch.load(name).voice_model, INSTRUMENTS[name]
    assert patch.find_model(name).stat().st_size < 1_500_000
    assert credit in model.credits
    assert f"`{name}`" in (patch.FACTORY / "CREDITS.md").read_text()
    assert [round(pitch) for pitch in model.pitch_range] == pitch_range


def test_all_committed_models_stay_under_30_mb():
    root = patch.FACTORY.parents[1]
    files = [*patch.FACTORY.glob("*.vapar"), *root.glob("models/*/*.safetensors")]
    assert len(files) > len(INSTRUMENTS)
    assert sum(path.stat().st_size for path in files) < 30_000_000


def test_the_cello_has_articulations_of_both_kinds():
    assert patch.load("cello").articulations == ["sustain", "staccato", "pizzicato"]


def test_the_instruments_are_equally_loud():
    def loudness_lufs(name):
        """Return the loudness of nine notes across the instrument's range."""
        engine, sounds = Engine(name), []
        for pitch in np.linspace(*patch.load(name).voice_model.pitch_range, 9).round():
            engine.note_on(pitch)
            start = engine.render(RATE_HZ // 2)
            sounds.append(start if name in DECAYING else engine.render(3 * RATE_HZ // 2))
            engine.panic()
            render(engine, 0.05)
        return descriptors.loudness_lufs(np.concatenate(sounds))

    assert np.ptp([loudness_lufs(name) for name in (*INSTRUMENTS, "ensemble")]) < 1


@pytest.mark.parametrize("name", SUSTAINED)
def test_any_key_gives_a_tone_in_tune_at_the_usual_level(name):
    levels_db = []
    # The low notes of a real horn or bassoon have too weak a fundamental to be measured.
    for pitch in range(51 if name in ("horn", "bassoon") else 24, 115, 9):
        engine = steady_engine(name)
        engine.note_on(pitch)
        sound = render(engine, 1.6)[-RATE_HZ:]
        levels_db.append(to_db(rms(sound)))
        error_cents = cents_off(sound, pitch)
        assert abs(np.median(error_cents)) < 3, pitch
        # A tone an octave sharp has only noise at the fundamental, whose readings scatter widely.
        assert np.median(abs(error_cents)) < 10, pitch
        # A tone an octave flat has a partial at that frequency, but also between its harmonics.
        hz, amplitudes = spectrum(sound)
        on_partials = abs(hz - midi_to_hz(pitch) * np.rint(hz / midi_to_hz(pitch))) < 6
        assert np.sum(amplitudes[on_partials] ** 2) > 0.9 * np.sum(amplitudes**2)
    assert np.ptp(levels_db) < 1


@pytest.mark.parametrize("name", SUSTAINED)
def test_a_played_note_is_in_tune_and_ends(name):
    engine, pitch = Engine(name), round(np.mean(INSTRUMENTS[name][1:]))
    engine.set("reverb", 0)
    engine.note_on(pitch)
    cents = cents_off(render(engine, 9)[RATE_HZ:], pitch)
    assert abs(cents.mean()) < max(3, 0.4 * cents.std())  # A singer's pitch drifts far and slowly.
    engine.note_off(pitch)
    assert not render(engine, 3)[-100:].any()


@pytest.mark.parametrize("name", DECAYING)
def test_a_struck_note_is_in_tune_and_dies_away_on_any_key(name):
    # A bell is heard an octave below its nominal, and has no partial at that pitch.
    partial = 2 if name == "tubular-bells" else 1
    # The sitar's lowest notes start about 7 cents sharp. Random noise would move the reading.
    max_cents = 8 if name == "sitar" else 6
    for pitch in range(36, 97, 12):
        engine = steady_engine(name, noise_db=-60)
        engine.note_on(pitch)
        sound = render(engine, 4)
        hz, amplitudes = spectrum(np.pad(sound[: RATE_HZ // 2], RATE_HZ))
        cents = 1200 * np.log2(np.maximum(hz, 1) / (partial * midi_to_hz(pitch)))
        is_near = abs(cents) < 100
        assert abs(np.average(cents[is_near], weights=amplitudes[is_near] ** 4)) < max_cents, pitch
        assert to_db(rms(sound[-RATE_HZ // 4 :]) / rms(sound[: RATE_HZ // 4])) < -6, pitch
