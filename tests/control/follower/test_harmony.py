"""The harmony voices, the drone, and the estimate of the tonic and scale."""

import numpy as np
import pytest

from support import RATE_HZ, amplitude_at, sung_melody, tone

REST = None, 0.2
C_MAJOR = {"tonic": "C", "scale": "major", "accompany": "harmony"}


def tune(pitches, seconds=0.6):
    """Return a voice that sings each pitch for `seconds`, between two rests."""
    return sung_melody(REST, *((pitch, seconds) for pitch in pitches), (None, 1))


def chords(duet, count, seconds=0.6):
    """Return the lines' mean pitches over the second half of each note, of shape (count, 6)."""
    ends_s = 0.2 + seconds * np.arange(1, count + 1)
    return np.array([duet.line_pitches(end - seconds / 2, end).mean(axis=0) for end in ends_s])


def test_four_voices_lie_on_their_steps_of_the_scale(make_duet):
    actual = chords(make_duet(tune([60, 62, 64, 65, 59]), harmony_voices=4, **C_MAJOR), 5)[:, :4]
    expected = [
        [64, 55, 67, 48],
        [65, 57, 69, 50],
        [67, 59, 71, 52],
        [69, 60, 72, 53],
        [62, 53, 65, 47],
    ]
    assert actual == pytest.approx(np.array(expected), abs=0.1)


def test_a_raga_uses_its_ascent_going_up_and_its_descent_coming_down(make_duet):
    duet = make_duet(tune([60, 62, 64, 62]), **C_MAJOR | {"scale": "bilahari"})
    assert chords(duet, 4)[:, 0] == pytest.approx([64, 67, 69, 65], abs=0.1)


def test_a_custom_scale_may_be_microtonal(make_duet):
    duet = make_duet(tune([57, 58.5]), accompany="harmony", tonic=220, scale="0 1.5 3.5 7")
    assert chords(duet, 2)[:, 0] == pytest.approx([60.5, 64], abs=0.1)


def test_a_flat_singer_still_gets_a_harmony_that_is_in_tune(make_duet):
    assert make_duet(tune([59.6], 2), **C_MAJOR).melody(1.4, 2.1) == pytest.approx(64, abs=0.05)


@pytest.mark.parametrize("cents", [40, 100])
def test_the_harmony_note_carries_the_singers_vibrato(make_duet, cents):
    line = make_duet(sung_melody(REST, (64, 3), vibrato_cents=cents), **C_MAJOR).melody(1, 3)
    assert line.mean() == pytest.approx(67, abs=0.05)
    assert 100 * np.sqrt(2) * line.std() == pytest.approx(cents, rel=0.12)


@pytest.mark.parametrize(("between", "cents"), [(64.5, 30), (61, 40)])
@pytest.mark.parametrize("hz", [1, 2.5, 6])
def test_a_singer_who_wavers_between_two_degrees_does_not_make_the_harmony_jump(
    make_duet, between, cents, hz
):
    waver = cents * np.sin(2 * np.pi * hz * np.arange(5 * RATE_HZ) / RATE_HZ)
    line = make_duet(tone(between, 5, cents=waver), **C_MAJOR).melody(1.5, 5)
    assert np.ptp(line) < 2.3 * cents / 100


def test_the_key_can_change_under_a_held_note(make_duet):
    duet = make_duet(tune([60], 3), **C_MAJOR)
    assert duet.melody(0.6, 1) == pytest.approx(64, abs=0.1)
    duet.engine.set("scale", "minor")
    assert duet.melody(1.2, 1.6) == pytest.approx(63, abs=0.1)
    duet.engine.set("scale", "0 7")
    assert duet.melody(1.8, 2.2) == pytest.approx(72, abs=0.1)


@pytest.mark.parametrize("steps", [(0, 7, 0, 7, 0), (0, 1, 5, 1, 0), (0, 4, 6, 4, 0, 11)])
def test_an_unsure_harmony_keeps_to_the_notes_that_were_sung(make_duet, steps):
    duet = make_duet(tune([55 + step for step in steps]), accompany="harmony")
    for count, chord in enumerate(chords(duet, len(steps))[:, :2], 1):
        assert chord[0] > 57 + steps[count - 1] and chord[1] < 53 + steps[count - 1]
        # A voice may glide from one sung note to another as the estimated key changes.
        lines = duet.line_pitches(0.6 * count - 0.1, 0.6 * count + 0.2)[:, :2]
        assert np.isin(np.rint(lines - 55) % 12, steps[:count]).mean() > 0.9
    assert not duet.follower.is_scale_sure


def test_a_harmony_note_above_the_range_drops_by_an_octave(make_duet):
    duet = make_duet(tune([84]), interval_semitones=24, **C_MAJOR)
    assert chords(duet, 1)[0, :2] == pytest.approx([100, 103], abs=0.1)


@pytest.mark.parametrize(("drone", "ratio"), [("fifth", 3 / 2), ("fourth", 4 / 3)])
def test_a_drone_sounds_the_tonic_and_a_pure_interval_before_anyone_sings(make_duet, drone, ratio):
    duet = make_duet(np.zeros(10), tonic=140, drone=drone)
    sound = duet.output(0.2, 2.2)
    assert min(amplitude_at(sound, 140), amplitude_at(sound, 140 * ratio)) > 0.02
    duet.engine.set("drone", "off")
    assert duet.render_until(3).engine.status()["voices"] == 0


def test_a_drone_waits_for_its_tonic_to_be_found(make_duet):
    assert not make_duet(tune([60], 1), "drone").output(0, 3).any()


@pytest.mark.parametrize(
    ("steps", "scale"),
    [
        ([0, 2, 4, 5, 7, 7, 9, 11, 12, 7, 5, 4, 2, 0, 0, None], "major"),
        ([0, 3, 7, 8, 7, 5, 3, 2, 0, -2, 0, 7, 3, 0, 0, None], "minor"),
        ([0, 1, 4, 5, 7, 7, 8, 11, 12, 8, 7, 4, 1, 0, 0, None], "mayamalavagowla"),
    ],
)
@pytest.mark.parametrize("tonic", [50, 56.4])
@pytest.mark.parametrize("given", [None, "tonic", "scale"])
def test_tonic_and_scale_are_found_from_the_singing(make_duet, steps, scale, tonic, given):
    notes = [(None if step is None else tonic + step, 0.4) for step in steps[4:] + 3 * steps]
    settings = {"tonic": 440 * 2 ** ((tonic - 69) / 12), "scale": scale}
    sound = sung_melody(REST, *notes, vibrato_cents=25)
    duet = make_duet(sound, "drone", **{given: settings[given]} if given else {})
    drone = duet.line_pitches(20, 24)[:, 4]
    assert (drone - tonic + 6) % 12 == pytest.approx(6, abs=0.16)
    assert (duet.follower.scale, duet.follower.is_scale_sure) == (scale, True)
