"""The tracker beside other instruments. None of these sounds comes from the training's code."""

import numpy as np
import pytest

from harness import singing
from harness.accompanist import stage
from support import RATE_HZ, midi_to_hz, rms, sung_melody, tone
from vapar.models.tracking import tracker

SONG = (None, 3), (57, 0.8), (59, 0.6), (None, 2), (62, 0.6), (50, 1), (None, 4)
SONG_S = 12


def plucked_drone():
    """Return Pa, Sa, Sa and the low Sa of D3, each plucked every 3 s and left to ring."""
    times_s, out = np.arange(SONG_S * RATE_HZ) / RATE_HZ, 0
    for index, pitch in enumerate((45.02, 50, 50.03, 38)):
        string = tone(pitch, SONG_S, levels=np.random.default_rng(index).uniform(0.2, 1, 14))
        age_s = (times_s - 0.7 * index) % 3
        out = out + string * np.exp(-age_s / 2) * np.minimum(np.minimum(age_s, 3 - age_s) / 0.01, 1)
    return out


def tuned_drum():
    """Return three strokes a second: by turns a ringing D4, and a bass note that sinks."""
    times_s = np.arange(RATE_HZ // 3) / RATE_HZ
    click = np.random.default_rng(0).standard_normal(len(times_s)) * np.exp(-times_s / 0.004)
    partials = np.sin(2 * np.pi * midi_to_hz(62) * np.outer(times_s, [1, 2, 3.01]))
    bass = np.sin(2 * np.pi * (80 * times_s - 0.6 * np.exp(-times_s / 0.03)))
    tones = partials @ [1, 0.5, 0.4], 2 * bass
    strokes = [each * np.exp(-times_s / 0.12) + 0.5 * click for each in tones]
    return np.resize(np.concatenate(strokes), SONG_S * RATE_HZ)


@pytest.mark.parametrize(("instrument", "least"), [(plucked_drone, 0.98), (tuned_drum, 0.95)])
def test_the_singer_is_followed_and_the_rests_are_silent(instrument, least):
    singer, other = sung_melody(*SONG, vibrato_cents=30), instrument()
    times_s, readings = tracker.track(singer + other * 0.3 * rms(singer) / rms(other), RATE_HZ)
    start_s = 0
    for pitch, length_s in SONG:
        # With no past to go by, the very first stroke cannot be told from a note.
        first_s = max(start_s + 0.08, 0.34)
        tracked = readings["pitch"][(times_s > first_s) & (times_s < start_s + length_s)]
        assert np.mean(np.abs(tracked - (pitch or 0)) < 0.5) > least
        start_s += length_s


def test_a_singer_may_hold_the_tonic_of_a_drone_for_long():
    singer, drone = sung_melody((None, 2), (50, 10), vibrato_cents=10), plucked_drone()
    times_s, readings = tracker.track(singer + drone * 0.3 * rms(singer) / rms(drone), RATE_HZ)
    assert readings["pitch"][times_s > 2.1] == pytest.approx(50, abs=0.4)


@pytest.mark.parametrize(
    ("kind", "least"),
    [("tanpura", (0.90, 0.91)), ("tabla", (0.89, 0.90)), ("mridangam", (0.86, 0.86))],
)
def test_unseen_singers_are_followed_on_stage_with_silence_in_long_rests(recordings, kind, least):
    backgrounds, scores, after = stage.scoring_backgrounds()[kind], [], []
    for index, clip in enumerate(singing.mir1k(unseen=True)):
        _, sound = stage.mix(clip, backgrounds[index % len(backgrounds)], tail_s=3)
        times_s, readings = tracker.track(sound, RATE_HZ)
        scores.append(stage.scores(clip, times_s, tracker.pitches_to_hz(readings["pitch"])))
        after.append(np.mean(readings["pitch"][times_s > times_s[-1] - 2.9] > 0))
    raw, overall, before = np.mean(scores, axis=0)
    assert (raw >= least[0], overall >= least[1]) == (True, True)
    assert max(before, np.mean(after)) < 0.02
