"""Estimating a room and removing it, on synthetic notes in synthetic rooms."""

import functools

import numpy as np
import pytest

from harness import rooms
from support import RATE_HZ, tone
from vapar.models.analysis import cepstrum
from vapar.models.analysis.frames import Frames, analyse
from vapar.models.analysis.timing import FRAME_RATE_HZ
from vapar.models.training.room import removal
from vapar.models.training.room.acoustics import DRY, Room
from vapar.models.training.room.estimation import estimate
from vapar.models.training.room.removal import remove
from vapar.voices.envelope_grid import POINTS_HZ

MELODY = [67, 72, 69, 74, 71, 76, 73, 68, 75, 70, 66, 71, 77, 72, 68, 74]
NOTE_S = 0.25
HALL = Room(1.2, 0.4)


def hiss(count, level, seed=0):
    return np.random.default_rng(seed).normal(0, level, count)


def record(sound, room=DRY):
    return analyse(rooms.reverberate(sound, *room) + hiss(len(sound), 2e-5, 1), RATE_HZ)


def melody():
    sound = rooms.splice([tone(pitch, 0.3) for pitch in MELODY], [NOTE_S] * len(MELODY))
    return sound + hiss(len(sound), 2e-3)


@functools.cache
def phrase(room):
    return record(melody(), room)


def note(pitch, room=DRY, release_s=0.05, held_s=1.0, cents=0.0):
    """Return the frames of two seconds with a note that falls 60 dB in `release_s`."""
    time_s = np.arange(2 * RATE_HZ) / RATE_HZ
    gains = np.minimum(time_s / 0.02, 1) * 1e-3 ** (np.maximum(time_s - held_s, 0) / release_s)
    return record(gains * (tone(pitch, 2, cents=cents) + hiss(len(gains), 2e-3)), room)


def at(seconds):
    return np.rint(np.multiply(seconds, FRAME_RATE_HZ)).astype(int)


def noise_db(frames, times_s):
    """Return the noise's power at these times, in dBFS."""
    frames = frames.select(at(times_s))
    return frames.loudness_db + 10 * np.log10(1 - frames.harmonic_fraction)


JOINS_S = NOTE_S * np.arange(1, len(MELODY)) + 0.0125
MIDDLES_S = JOINS_S + NOTE_S / 2


@pytest.mark.parametrize("room", [Room(0.7, 0.3), HALL, Room(2.2, 0.2)])
def test_a_room_is_found_in_a_phrase_without_rests(room):
    found = estimate([phrase(room)])
    assert found.decay_s == pytest.approx(room.decay_s, rel=0.25)
    assert found.wet == pytest.approx(room.wet, rel=0.35)


@pytest.mark.parametrize("in_one_file", [False, True])
def test_a_room_is_found_in_the_tails_of_notes(in_one_file):
    notes = [note(pitch, HALL) for pitch in (60, 67, 74)]
    joined = Frames(*map(np.concatenate, zip(*notes, strict=True)))
    found = estimate([joined] if in_one_file else notes)
    assert found.decay_s == pytest.approx(HALL.decay_s, rel=0.2)
    assert found.wet == pytest.approx(HALL.wet, rel=0.35)


def test_one_odd_file_among_many_dry_notes_is_not_a_room():
    assert estimate([phrase(HALL), *[note(60)] * 20]).wet == 0


def test_a_dry_phrase_is_dry():
    assert estimate([phrase(DRY)]).wet == 0


@pytest.mark.parametrize(("held_s", "release_s"), [(1, 0.05), (1, 1), (0, 1.5), (2, 1)])
def test_a_release_a_fade_a_pluck_and_a_cut_are_not_rooms(held_s, release_s):
    assert estimate([note(pitch, DRY, release_s, held_s) for pitch in (60, 67, 74)]).wet == 0


def test_the_noise_loses_the_ringing_of_earlier_notes():
    dry, wet = phrase(DRY), phrase(HALL)
    cleaned = remove(wet, HALL)
    true_db = noise_db(dry, MIDDLES_S).mean()
    assert noise_db(wet, MIDDLES_S).mean() > true_db + 15
    assert noise_db(cleaned, MIDDLES_S).mean() == pytest.approx(true_db, abs=3)
    error_db = cepstrum.to_decibels((cleaned.noise - dry.noise)[at(MIDDLES_S)].mean(axis=0))
    assert np.abs(error_db[POINTS_HZ > 200]).mean() < 3.5
    assert np.array_equal(cleaned.f0_hz, wet.f0_hz)


def test_the_smear_at_a_join_leaves_the_noise_of_a_dry_phrase():
    dry = phrase(DRY)
    cleaned = remove(dry, DRY)
    true_db = noise_db(dry, MIDDLES_S).mean()
    assert noise_db(dry, JOINS_S).mean() > true_db + 15
    assert noise_db(cleaned, JOINS_S).mean() < true_db + 4
    assert noise_db(cleaned, MIDDLES_S).mean() == pytest.approx(true_db, abs=0.5)
    assert cleaned.loudness_db == pytest.approx(dry.loudness_db, abs=0.01)


def test_a_burst_of_true_noise_is_kept():
    sound, burst = melody(), slice(round(2.06 * RATE_HZ), round(2.2 * RATE_HZ))
    sound[burst] += hiss(len(sound[burst]), 0.02, 2)
    cleaned = remove(record(sound, HALL), HALL)
    assert noise_db(cleaned, [2.13]) == pytest.approx(noise_db(record(sound), [2.13]), abs=4)
    assert noise_db(cleaned, [2.13]) > noise_db(cleaned, MIDDLES_S[:6]).mean() + 12


def test_a_tail_falls_to_the_background_and_loses_its_pitch():
    dry, wet = note(64), note(64, HALL)
    cleaned, held, tail = remove(wet, HALL), slice(*at([0.1, 0.9])), slice(*at([1.4, 1.6]))
    assert wet.voiced[tail].all() and not cleaned.voiced[tail].any()
    assert cleaned.voiced[held].all()
    assert cleaned.loudness_db[held].mean() == pytest.approx(dry.loudness_db[held].mean(), abs=2)
    assert cleaned.loudness_db[tail].mean() == pytest.approx(dry.loudness_db[tail].mean(), abs=6)


def test_a_dry_note_with_vibrato_is_unchanged():
    frames = note(69, cents=50 * np.sin(2 * np.pi * 6 * np.arange(2 * RATE_HZ) / RATE_HZ))
    assert all(map(np.array_equal, remove(frames, DRY), frames))


def test_chunks_give_nearly_the_result_of_the_whole(monkeypatch):
    whole = remove(phrase(HALL), HALL)
    monkeypatch.setattr(removal, "_CHUNK_FRAMES", 200)
    monkeypatch.setattr(removal, "_MARGIN_FRAMES", 250)
    assert remove(phrase(HALL), HALL).loudness_db == pytest.approx(whole.loudness_db, abs=1)


@pytest.mark.parametrize(
    "sound",
    [
        np.zeros(1),
        np.zeros(9_000),
        hiss(9_000, 0.1),
        tone(69, 0.05),
        tone(23, 0.5),
        tone(108, 0.2),
        np.concatenate([np.pad(tone(pitch, 0.08), 6_000) for pitch in MELODY[:6]]),
    ],
)
def test_any_sound_gives_finite_frames(sound):
    frames = analyse(sound, RATE_HZ)
    assert estimate([frames]) == estimate([]) == DRY
    for room in (DRY, Room(0.25, 0.07), Room(4.5, 1.5)):
        cleaned = remove(frames, room)
        for new, old in zip(cleaned, frames, strict=True):
            assert (new.shape, new.dtype) == (old.shape, old.dtype) and np.isfinite(new).all()
        assert ((cleaned.harmonic_fraction >= 0) & (cleaned.harmonic_fraction <= 1)).all()
        assert (cleaned.loudness_db < frames.loudness_db + 0.01).all()
