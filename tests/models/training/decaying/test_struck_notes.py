"""Finding and measuring plucked and struck notes."""

import numpy as np
import pytest

from harness.strikes import BAR_RATIOS, BELL_RATIOS, pluck, string_ratios
from support import midi_to_hz
from vapar.base.errors import VaparError
from vapar.models.decaying.strike import NOISE_BANDS_HZ, TIMES_S
from vapar.models.training.decaying.analysis import analyse

RATE_HZ = 24_000
NUMBERS = np.arange(1, 41)


def note_of(sound):
    (note,) = analyse(sound, RATE_HZ, "note")
    return note


def sound_of(pitch, seconds=1.5, **options):
    return pluck(pitch, seconds, rate_hz=RATE_HZ, **options)


def hiss(count, level_db):
    return np.random.default_rng(0).standard_normal(count) * 10 ** (level_db / 20)


def slope_db_per_s(strike, partial, start_s=0.1):
    later = start_s <= TIMES_S
    return np.polyfit(TIMES_S[later], strike.levels_db[later, partial], 1)[0]


@pytest.mark.parametrize(
    ("pitch", "ratios", "levels_db", "is_string"),
    [
        (21, string_ratios(40, 2e-4), np.where(NUMBERS < 3, -45, -0.5 * NUMBERS), True),
        (105, string_ratios(2, 0.015), None, True),
        (45, NUMBERS, 20 * np.exp(-(((110 * NUMBERS - 2000) / 500) ** 2)), True),
        (53, BAR_RATIOS, [-10, -20, 0], False),
        (64, BELL_RATIOS, [-25, -15, -10, -3, 0, -2], False),
        (64, (0.5, 1, 1.19, 1.5, 2, 2.99, 4.13), [-6, -6, 0, -20, 0, -6, -10], False),
    ],
    ids=["weak fundamental", "top octave", "resonance", "bar", "tube", "cast bell"],
)
def test_the_pitch_and_the_partials_are_found(pitch, ratios, levels_db, is_string):
    note = note_of(sound_of(pitch, ratios=ratios, levels_db=levels_db, decays_db_per_s=-15.0))
    assert note.pitch == pytest.approx(pitch, abs=0.02)
    assert note.strike.ratios[: len(ratios)] == pytest.approx(ratios, rel=0.002)
    assert (note.inharmonicity > 0) == is_string


def test_a_fade_is_not_learned_and_the_decay_goes_on():
    sound = sound_of(50, 2.0, decays_db_per_s=-6.0)
    sound[-RATE_HZ // 2 :] *= np.linspace(1, 0, RATE_HZ // 2)
    strike = note_of(sound).strike
    assert slope_db_per_s(strike, 0) == pytest.approx(-6, abs=0.7)
    assert strike.tails_db_per_s[0] == pytest.approx(-6, abs=1)
    assert strike.levels_db[5, 0] - strike.levels_db[5, 3] == pytest.approx(12, abs=0.3)
    assert not strike.damper_db_per_s.any()


def test_a_damper_is_measured_and_kept_out_of_the_decay():
    sound = sound_of(57, 2.0, decays_db_per_s=-10.0)
    sound *= 10 ** (-150 / 20 * (np.arange(len(sound)) / RATE_HZ - 1).clip(0))
    note = note_of(sound + hiss(len(sound), -70))
    assert note.seconds == pytest.approx(1, abs=0.08)
    assert note.strike.damper_db_per_s[0] == pytest.approx(-150, rel=0.15)
    assert slope_db_per_s(note.strike, 0) == pytest.approx(-10, abs=1.5)


@pytest.mark.parametrize("lead_in_s", [0.0, 0.6])
def test_hiss_and_hum_are_not_learned(lead_in_s):
    sound = sound_of(57, 3.0, decays_db_per_s=-25.0, lead_in_s=lead_in_s)
    hum = 0.01 * np.sin(2 * np.pi * 60 * np.arange(len(sound)) / RATE_HZ)
    note = note_of(sound + hum + hiss(len(sound), -55))
    assert note.pitch == pytest.approx(57, abs=0.02)
    assert note.start_s == pytest.approx(lead_in_s, abs=0.003)
    assert slope_db_per_s(note.strike, 7) == pytest.approx(-25, abs=3)
    noise_db = 10 * np.log10(10 ** (note.strike.noise_db / 10) @ np.gradient(NOISE_BANDS_HZ))
    assert (noise_db[TIMES_S > 0.5] + note.level_db).max() < -66


def test_beats_two_stages_a_glide_and_a_thump_are_measured():
    times_s = np.arange(3 * RATE_HZ) / RATE_HZ
    turns = np.cumsum(midi_to_hz(57) * 2 ** (20 * np.exp(-times_s / 0.25) / 1200)) / RATE_HZ
    first = np.sin(2 * np.pi * turns) * (np.exp(-6 * times_s) + 0.1 * np.exp(-0.5 * times_s))
    others = sum(np.sin(2 * np.pi * k * turns) for k in (2, 3, 4, 5))
    others += 0.35 * np.sin(2 * np.pi * (2 * turns + 3 * times_s))
    thump = hiss(len(times_s), -20) * np.exp(-times_s / 0.02)
    note = note_of(0.5 * (first + 0.1 * others * np.exp(-times_s) + thump))
    strike = note.strike
    assert (strike.beat_depths[1], strike.beat_hz[1]) == pytest.approx((0.35, 3), abs=0.05)
    assert not strike.beat_depths[[0, 2, 3]].any()
    assert strike.levels_db[6, 0] - strike.levels_db[3, 0] == pytest.approx(-11.1, abs=1)
    assert slope_db_per_s(strike, 0, 1.2) == pytest.approx(-4.3, abs=0.7)
    assert strike.cents[0] - strike.cents[-1] == pytest.approx(20, abs=3)
    thump_db = -26 - 10 * np.log10(RATE_HZ / 2) - note.level_db - 8.69 * TIMES_S[1:3] / 0.02
    assert strike.noise_db[1:3, 30:50].mean(axis=1) == pytest.approx(thump_db, abs=3)


def test_a_bar_keeps_its_pitch_when_its_upper_modes_drift():
    times_s = np.arange(2 * RATE_HZ) / RATE_HZ
    drift = np.cumsum(2 ** (20 * np.exp(-times_s / 0.25) / 1200)) / RATE_HZ
    modes = zip(BAR_RATIOS, (times_s, drift, drift), strict=True)
    sound = sum(np.sin(2 * np.pi * midi_to_hz(60) * ratio * phase) for ratio, phase in modes)
    note = note_of(0.2 * sound * np.exp(-2 * times_s))
    assert note.pitch == pytest.approx(60, abs=0.02)
    assert not note.strike.cents.any()


def test_plucks_in_turn_are_found_while_earlier_ones_ring():
    pitches, starts_s = [52, 52, 57, 45, 64], [0.3, 1.2, 1.9, 2.7, 3.3]
    sound = hiss(5 * RATE_HZ, -70)
    for pitch, start_s, peak in zip(pitches, starts_s, [0.5, 0.5, 0.3, 0.5, 0.4], strict=True):
        sound[round(start_s * RATE_HZ) :] += sound_of(pitch, 5.0, peak=peak)[
            : len(sound) - round(start_s * RATE_HZ)
        ]
    notes = analyse(sound, RATE_HZ, "take.wav")
    assert [note.pitch for note in notes] == pytest.approx(pitches, abs=0.03)
    assert [note.start_s for note in notes] == pytest.approx(starts_s, abs=0.005)
    assert notes[2].name == "take.wav at 1.90 s"


@pytest.mark.parametrize(
    ("sound", "reason"),
    [
        (np.zeros(RATE_HZ), "silent"),
        (hiss(100, -10), "shorter"),
        (hiss(RATE_HZ, -10) * np.exp(-np.arange(RATE_HZ) / 4000), "noise"),
    ],
)
def test_a_recording_without_a_note_is_refused_with_the_reason(sound, reason):
    with pytest.raises(VaparError, match=reason):
        analyse(sound, RATE_HZ, "x")
