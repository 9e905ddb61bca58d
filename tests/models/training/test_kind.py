"""Telling sustained recordings from decaying ones."""

import numpy as np
import pytest

from harness import data, rooms
from harness.strikes import BAR_RATIOS, BELL_RATIOS, pluck
from support import RATE_HZ, phrase, sung_melody, tone
from vapar.base.audio import read_mono, resample
from vapar.models.training import kind

TIMES_S = np.arange(RATE_HZ) / RATE_HZ
DECAYING_FOLDERS = {
    *("bass_electric", "cello_pizzicato", "guitar_nylon", "harp", "marimba"),
    *("piano", "sitar", "tubular_bells", "vibraphone"),
}


def ringing_melody():
    """Return plucks a fifth of a second apart, which all ring on."""
    notes = [
        pluck(pitch, 2 - n / 5, lead_in_s=n / 5) for n, pitch in enumerate((52, 59, 64, 55, 67))
    ]
    return sum(note[: 2 * RATE_HZ - 2] for note in notes)


DECAYING_SOUNDS = {
    "a string": lambda: pluck(57, 1),
    "a bass that hardly decays": lambda: pluck(28, 1, decays_db_per_s=-3.0 - np.arange(12)),
    "a short bar": lambda: pluck(96, 0.2, BAR_RATIOS, decays_db_per_s=-200.0),
    "a bell": lambda: pluck(64, 1, BELL_RATIOS),
    "a bar with tremolo": lambda: pluck(65, 1, BAR_RATIOS) * (0.7 + 0.3 * np.cos(25 * TIMES_S)),
    "in a room": lambda: rooms.reverberate(pluck(57, 1), 1.2, 0.5),
    "after a long silence": lambda: pluck(57, 1, lead_in_s=25),
    "notes that ring on": ringing_melody,
}
SUSTAINED_SOUNDS = {
    "an organ": lambda: tone(57),
    "a swell": lambda: tone(57) * np.hanning(RATE_HZ),
    "a slow attack and a fall": lambda: tone(57) * np.minimum(TIMES_S / 0.15, 1) * 10**-TIMES_S,
    "vibrato and a fall": lambda: tone(57, cents=20 * np.sin(35 * TIMES_S)) * 1.5**-TIMES_S,
    "a phrase": lambda: phrase([60, 62, 64, 67, 65], 0.2, 9),
    "singing": lambda: sung_melody((57, 0.4), (None, 0.1), (60, 0.4), vibrato_cents=30),
}


@pytest.mark.parametrize("name", [*DECAYING_SOUNDS, *SUSTAINED_SOUNDS])
def test_a_sound_gets_its_kind(name):
    score = kind.score((DECAYING_SOUNDS | SUSTAINED_SOUNDS)[name](), RATE_HZ)
    assert kind.choose([score]) == ("decaying" if name in DECAYING_SOUNDS else "sustained")


def test_the_score_depends_on_neither_gain_nor_offset_nor_rate():
    sound = pluck(57, 1)
    expected = pytest.approx(kind.score(sound, RATE_HZ), abs=0.03)
    assert kind.score(1e-5 * sound + 1e-4, RATE_HZ) == expected
    assert kind.score(resample(sound, RATE_HZ, 22_050), 22_050) == expected


@pytest.mark.parametrize("length", [1, 100, 5_000])
def test_silence_and_fragments_have_a_finite_score(length):
    assert kind.choose([kind.score(np.zeros(length), RATE_HZ)]) == "sustained"
    assert np.isfinite(kind.score(tone(60)[:length], RATE_HZ))


def test_a_group_follows_most_of_its_recordings():
    assert kind.choose([0.2, 0.1, -0.9]) == "decaying"
    assert kind.choose([-0.2, -0.1, 0.9]) == "sustained"


def test_each_folder_of_recordings_gets_its_kind(recordings):
    found = set()
    for folder in (data.folder() / "notes").iterdir():
        paths = sorted(folder.glob("*.flac"))
        sounds = map(read_mono, paths[len(paths) // 6 :: len(paths) // 3][:3])
        if kind.choose([kind.score(x[: 3 * rate], rate) for x, rate in sounds]) == "decaying":
            found.add(folder.name)
    assert found == DECAYING_FOLDERS


@pytest.mark.parametrize("dip_db", [0, 16, 30])
def test_a_quick_run_of_level_notes_is_sustained_however_deep_its_joins(dip_db):
    run = phrase([69, 71, 73, 74, 76, 78, 80, 81] * 3, 0.15, dip_db)
    assert kind.score(run, 48_000) < 0
