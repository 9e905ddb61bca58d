"""Tests of the vibrato's fit, on synthetic notes whose vibrato is known."""

from pathlib import Path

import numpy as np
import pytest

from support import RATE_HZ, midi_to_hz, tone
from vapar.base.jit import new_record
from vapar.engine.core.modulation import vibrato as oscillator
from vapar.models.analysis.frames import Frames, analyse
from vapar.models.analysis.timing import FRAME_RATE_HZ
from vapar.models.training.instrument.motion import vibrato_fit
from vapar.models.training.notes import Note, segment_notes


def swing_cents(seconds, cents, hz, delay_s=0.0, rise_s=0.05, phase=0.0, rate_hz=FRAME_RATE_HZ):
    """Return a regular vibrato that begins as the engine's does."""
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    fraction = np.clip((times_s - delay_s) / rise_s, 0, 1)
    return cents * fraction**2 * (3 - 2 * fraction) * np.sin(2 * np.pi * hz * times_s + phase)


def drift_cents(count, seed):
    """Return a scoop of 60 cents into a note, and then a random drift with some jitter."""
    rng = np.random.default_rng(seed)
    scoop = -60 * np.exp(-np.arange(count) / (0.025 * FRAME_RATE_HZ))
    return scoop + np.cumsum(rng.normal(0, 0.6, count)) + rng.normal(0, 1, count)


def note_with(cents):
    """Return a note with this pitch contour and no envelopes."""
    ones = np.ones(len(cents))
    frames = Frames(midi_to_hz(60 + cents / 100), ones > 0, ones, ones, ones, ones)
    return Note("", Path(), 0, frames, ones > 0, 0, slice(len(cents) // 3, len(cents)), True)


def played_notes(lengths_s, *vibrato):
    """Return a drifting note of each length, with the vibrato that `swing_cents` makes."""
    swings = [swing_cents(seconds, *vibrato, phase=n) for n, seconds in enumerate(lengths_s)]
    return [note_with(each + drift_cents(len(each), n)) for n, each in enumerate(swings)]


@pytest.mark.parametrize(
    ("cents", "hz", "delay_s", "rise_s"),
    [(10, 4.5, 0, 0.2), (30, 6, 0.3, 0.4), (80, 7.5, 0.5, 0.8)],
)
def test_depth_rate_and_onset_are_found(cents, hz, delay_s, rise_s):
    found = vibrato_fit.fit(played_notes([2.5] * 9, cents, hz, delay_s, rise_s))
    assert found.vibrato_cents == pytest.approx(cents, rel=0.08)
    assert found.vibrato_hz == pytest.approx(hz, abs=0.1)
    assert found.vibrato_delay_ms == pytest.approx(1000 * delay_s, abs=80)
    assert found.vibrato_rise_ms == pytest.approx(1000 * rise_s, abs=160)


def test_vibrato_is_found_in_sound():
    sound = tone(57, 1.5, cents=swing_cents(1.5, 25, 5.5, 0.2, 0.3, rate_hz=RATE_HZ))
    frames = analyse(sound, RATE_HZ)
    found = vibrato_fit.fit(segment_notes(Path(), frames, frames.voiced))
    assert found[:2] == pytest.approx((25, 5.5), rel=0.04)
    assert found.vibrato_delay_ms + found.vibrato_rise_ms / 2 == pytest.approx(350, abs=40)
    assert found.irregularity < 0.1


def test_a_few_long_notes_among_short_ones_show_the_vibrato():
    found = vibrato_fit.fit(played_notes([0.08, 0.15] * 50 + [0.6, 0.7, 0.9], 20, 6, 0.1, 0.2))
    assert found[:2] == pytest.approx((20, 6), rel=0.1)


@pytest.mark.parametrize("lengths_s", [[], [0.005], [0.1] * 20, [0.5] * 20, [3] * 10])
def test_straight_playing_has_no_vibrato(lengths_s):
    assert vibrato_fit.fit(played_notes(lengths_s, 0, 6)) == vibrato_fit.NO_VIBRATO


def test_one_note_with_vibrato_does_not_give_it_to_the_rest():
    notes = played_notes([2], 30, 6) + played_notes([2] * 4, 0, 6)
    assert vibrato_fit.fit(notes).vibrato_cents == 0


@pytest.mark.parametrize("irregularity", [0.3, 0.8])
def test_the_engines_irregularity_is_measured_back(irregularity):
    state = new_record(oscillator.Vibrato)
    state.random.state = 1
    cents = []
    for _ in range(round(40 * FRAME_RATE_HZ)):
        oscillator.step(state, 5.5 / FRAME_RATE_HZ, irregularity)
        depth = 30 * oscillator.depth_factor(state, irregularity)
        cents.append(depth * np.sin(2 * np.pi * state.turns))
    found = vibrato_fit.fit([note_with(each) for each in np.array_split(np.array(cents), 10)])
    assert found.irregularity == pytest.approx(irregularity, rel=0.2)


def test_removing_the_vibrato_leaves_the_drift():
    drift = swing_cents(3, 8, 0.7)
    vibrato = vibrato_fit.NO_VIBRATO._replace(vibrato_cents=30)
    remainder = vibrato_fit.without_vibrato(drift + swing_cents(3, 30, 6.4), vibrato)
    assert (remainder - drift).std() < 1
