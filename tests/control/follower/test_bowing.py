"""The accompanist's strokes, slurs and tapers."""

import numpy as np
import pytest

from harness.accompanist import singers
from support import RATE_HZ, rms, sung_melody, to_db, tone

PERIOD = RATE_HZ // 200
PITCH = 69 + 12 * np.log2(200 / 440)
REST = None, 0.2


def levels_db(duet, start_s, end_s):
    """Return the level of each 5 ms of the accompaniment, which is one period of PITCH."""
    return to_db(duet.output(start_s, end_s).reshape(-1, PERIOD).std(axis=1))


@pytest.mark.parametrize("consonant", singers.CONSONANTS)
@pytest.mark.parametrize(
    ("patch", "lag_s"), [("shadow", 0), ("harmony", 0), ("trail", 0.2), ("answer", 1.6)]
)
def test_one_pitch_gets_a_stroke_for_each_syllable(make_duet, consonant, patch, lag_s):
    sound, vowels_s = singers.syllables(consonant, PITCH, 4, 0.3)
    duet = make_duet(sound, patch, dynamics=0, tonic=200, scale="0 7", harmony_voices=1)
    assert duet.times_s("is_stroke", 3.5) == pytest.approx(vowels_s + lag_s, abs=0.04)
    for vowel_s in vowels_s[1:] + lag_s:  # With no dynamics, any dip is the bow's own.
        stroke_db = levels_db(duet, vowel_s - 0.05, vowel_s + 0.15)
        assert stroke_db.min() < stroke_db[-1] - 4


def test_without_phrasing_syllables_are_one_long_note(make_duet):
    duet = make_duet(singers.syllables("d", PITCH, 4, 0.3)[0], "shadow", dynamics=0, phrasing=0)
    assert np.ptp(levels_db(duet, 0.55, 1.4)) < 4


@pytest.mark.parametrize("pitch", [38, 57, 80])
def test_vibrato_and_its_tremolo_get_no_stroke(make_duet, pitch):
    swing = np.sin(2 * np.pi * 5.5 * np.arange(2 * RATE_HZ) / RATE_HZ)
    duet = make_duet(tone(pitch, 2, cents=80 * swing) * 10 ** (2.5 * swing / 20), "shadow")
    assert (len(duet.times_s("is_stroke", 2)), len(duet.times_s("is_slur", 2))) == (1, 0)


def test_a_change_of_note_within_a_syllable_is_slurred_and_a_slide_is_left_alone(make_duet):
    slide = [(PITCH + 0.1 * n, 0.01) for n in range(30)]
    sound = sung_melody(REST, (PITCH - 2, 0.5), (PITCH, 0.5), *slide, (PITCH + 3, 0.3))
    duet = make_duet(sound, "shadow", dynamics=0)
    assert duet.times_s("is_stroke", 2) == pytest.approx([0.21], abs=0.02)
    assert duet.times_s("is_slur", 2) == pytest.approx([0.71], abs=0.02)
    assert 3 < levels_db(duet, 0.9, 1.1).mean() - levels_db(duet, 0.7, 0.8).min() < 15


def test_bowing_adds_no_delay(make_duet):
    sound, vowels_s = singers.syllables("t", PITCH, 4, 0.3)

    def delay_s(**settings):
        """Return the mean time until a vowel's note is within 6 dB of its level."""
        duet = make_duet(sound, "shadow", **settings)
        notes_db = [levels_db(duet, start_s, start_s + 0.2) for start_s in vowels_s]
        return 0.005 * np.mean([np.flatnonzero(x < x[-1] - 6).max() for x in notes_db])

    assert delay_s() < delay_s(phrasing=0, attack_ms=12) + 0.004


@pytest.mark.parametrize("patch", ["shadow", "harmony", "trail", "answer"])
def test_a_phrase_that_stops_dead_is_tapered_before_its_release(make_duet, patch):
    sound = sung_melody(REST, (PITCH, 1), (None, 3))
    duet = make_duet(sound, patch, tonic=200, scale="0 7", harmony_voices=1)
    start_s, end_s = 0.004 * np.flatnonzero(duet.melody(0, 3))[[0, -1]]
    note_db = levels_db(duet, end_s - 0.5, end_s)
    fall_db = levels_db(duet, start_s + 0.3, start_s + 0.4).mean() - note_db
    assert 8 < fall_db[-1] < 25
    assert np.sum((fall_db > 1) & (fall_db < fall_db[-1])) * 0.005 > 0.1
    assert np.diff(fall_db).max() < 2


def test_a_plain_attack_gets_no_burst_of_bow_noise(make_duet):
    duet = make_duet(singers.syllables("d", PITCH, 4, 0.3)[0], "shadow", attack_ms=5, noise_db=12)
    sound = duet.output(0.3, 1.5)
    noise = (sound[PERIOD:] - sound[:-PERIOD]).reshape(-1, PERIOD)
    assert noise.std(axis=1).max() < 2 * rms(sound)
