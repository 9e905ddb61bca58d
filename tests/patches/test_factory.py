"""The factory's learned instruments."""

import numpy as np
import pytest

from harness import descriptors
from harness.measures import cents_off
from support import RATE_HZ, midi_to_hz, render, rms, spectrum, steady_engine, to_db
from vapar.engine import Engine
from vapar.patches import patch

# A name in each instrument's credits, and the lowest and highest pitch that it was trained on.
INSTRUMENTS = {
    "violin": ("Gossner", 55, 96),
    "cello": ("Karoryfer", 36, 84),
    "flute": ("Hosxe", 60, 93),
    "clarinet": ("Fritts", 50, 74),
    "oboe": ("Fritts", 58, 82),
    "trumpet": ("Gossner", 53, 84),
    "voice": ("Karoryfer", 37, 58),
    "harmonium": ("cabled_mess", 36, 74),
}


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_a_model_is_small_and_has_its_credits_and_range(name):
    model, (credit, *pitch_range) = patch.load(name).model, INSTRUMENTS[name]
    assert patch.find_model(name).stat().st_size < 1_300_000
    assert credit in model.credits
    assert f"`{name}`" in (patch.FACTORY / "CREDITS.md").read_text()
    assert [round(pitch) for pitch in model.pitch_range] == pitch_range


def test_the_instruments_are_equally_loud():
    def loudness_lufs(name):
        """Return the loudness of nine notes across the instrument's range."""
        engine, sounds = Engine(name), []
        for pitch in np.linspace(*patch.load(name).model.pitch_range, 9).round():
            engine.note_on(pitch)
            sounds.append(engine.render(2 * RATE_HZ)[RATE_HZ // 2 :])
            engine.panic()
        return descriptors.loudness_lufs(np.concatenate(sounds))

    assert np.ptp([loudness_lufs(name) for name in (*INSTRUMENTS, "ensemble")]) < 1


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_any_key_gives_a_tone_in_tune_at_the_usual_level(name):
    levels_db = []
    for pitch in range(24, 115, 9):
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


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_a_played_note_is_in_tune_and_ends(name):
    engine, pitch = Engine(name), round(np.mean(INSTRUMENTS[name][1:]))
    engine.set("reverb", 0)
    engine.note_on(pitch)
    cents = cents_off(render(engine, 9)[RATE_HZ:], pitch)
    assert abs(cents.mean()) < max(3, 0.4 * cents.std())  # A singer's pitch drifts far and slowly.
    engine.note_off(pitch)
    assert not render(engine, 3)[-100:].any()
