"""The tonic beside a drone, and what it takes to move it."""

import numpy as np
import pytest
import soundfile
import soxr

from harness import data, loudspeaker_feedback
from harness.accompanist import drones
from harness.accompanist.drones import RATE_HZ
from support import midi_to_hz, sung_melody

MAJOR = [0, 2, 4, 5, 7, 7, 9, 11, 12, 7, 5, 4, 2, 0, 0, None]


def song(tonic, seconds, rate_hz=RATE_HZ):
    """Return a tune that is plainly in the major scale of a tonic, at an RMS level of 0.1."""
    notes = [(None if step is None else tonic + step, 0.3) for step in MAJOR]
    return np.resize(sung_melody(*notes, vibrato_cents=20, rate_hz=rate_hz), seconds * rate_hz)


def late(sound, seconds, rate_hz=RATE_HZ):
    """Return a sound after so much silence."""
    return np.pad(sound, (seconds * rate_hz, 0))


def semitones_off(pitches, tonic):
    """Return the distance from each pitch to the nearest octave of a tonic."""
    return abs((np.asarray(pitches) - tonic + 6) % 12 - 6)


@pytest.fixture
def listen(make_duet):
    """Return a function that follows a sound, and gives the follower and each second's tonic."""

    def follow(sound):
        duet = make_duet(sound, input_hz=RATE_HZ, rate_hz=RATE_HZ, accompany="off")
        seconds = range(len(sound) // RATE_HZ + 1)
        return duet.follower, np.array([duet.render_until(s).follower.tonic for s in seconds])

    return follow


@pytest.mark.parametrize(
    ("make", "tuning", "sa"),
    [
        (drones.tanpura, "pa", 48.3),
        (drones.tanpura, "ma", 50),
        (drones.tanpura, "ni", 56),
        (drones.tanpura, "pa", 55.35),  # Every partial is a multiple of 50 Hz.
        (drones.shruti_box, "pa", 49),
        (drones.shruti_box, "ma", 54.6),
        (drones.shruti_box, "sa", 52),
    ],
)
def test_a_drone_gives_the_tonic_though_the_singer_dwells_on_its_fourth(listen, make, tuning, sa):
    follower, tonics = listen(song(sa + 5, 12) + 0.03 * make(midi_to_hz(sa), tuning, 12, seed=500))
    assert tonics[7:] == pytest.approx(sa, abs=0.1)
    assert follower.is_tonic_from_drone


def test_a_drone_that_starts_late_over_hum_replaces_the_sung_tonic(listen):
    drone = late(drones.tanpura(midi_to_hz(50), "pa", 10, seed=501), 10)
    tonics = listen(song(57, 20) + 0.03 * drone + 0.01 * drones.hum(50, 20))[1]
    assert semitones_off(tonics[10], 57) < 0.2
    assert tonics[18:] == pytest.approx(50, abs=0.1)


@pytest.mark.parametrize("mains_hz", [50, 60, 48.7])
def test_the_hum_of_the_mains_or_of_a_motor_is_no_drone(listen, mains_hz):
    assert not listen(0.01 * drones.hum(mains_hz, 8, seed=502))[0].is_tonic_from_drone


@pytest.mark.parametrize("vibrato_cents", [0, 30])
def test_a_long_sung_note_is_no_drone(listen, vibrato_cents):
    follower = listen(sung_melody((50, 9), vibrato_cents=vibrato_cents, rate_hz=RATE_HZ))[0]
    assert not follower.is_tonic_from_drone


def test_a_settled_tonic_outlasts_a_passage_in_another_key_but_not_a_new_song(listen):
    tonics = listen(np.concatenate([song(50, 30), song(53, 100)]))[1]
    assert semitones_off(tonics[10:75], 50).max() < 0.2
    assert semitones_off(tonics[-1], 53) < 0.2


@pytest.mark.parametrize("drone", ["fifth", "tanpura"])
def test_our_own_drone_in_the_loudspeakers_does_not_confirm_itself(drone):
    sound = np.concatenate([sung_melody((57, 3.5), (None, 6.5)), song(50, 18, 48_000)])
    room = loudspeaker_feedback.impulse_response(0.05)
    played = loudspeaker_feedback.simulate(sound, "drone", room, drone=drone).line_pitches[:, 4]
    assert semitones_off(played[[2_400, -1]], np.array([57, 50])).max() < 0.2


@pytest.mark.parametrize(("tuning", "sung"), [("pa", 55), ("ma", 50)])
def test_a_real_drone_is_heard_through_our_own(tuning, sung):
    drone = soxr.resample(drones.tanpura(midi_to_hz(50), tuning, 11, seed=503), RATE_HZ, 48_000)
    sound = sung_melody((sung, 3.5), (None, 11.5)) + 0.03 * late(drone, 4, 48_000)
    room = loudspeaker_feedback.impulse_response(0.05)
    played = loudspeaker_feedback.simulate(sound, "tanpura", room).line_pitches[:, 4]
    assert semitones_off(played[1_000], sung) < 0.1
    assert semitones_off(played[3_000:], 50).max() < 0.1


@pytest.mark.parametrize(("name", "sa"), [("tanpura/11.G", 55), ("tanpura_electronic/Ma_D", 50)])
def test_a_recorded_tanpura_gives_its_tonic(listen, recordings, name, sa):
    drone, rate_hz = soundfile.read(data.folder() / f"stage/{name}.flac")
    drone = soxr.resample(drone / drone.std(), rate_hz, RATE_HZ)[: 12 * RATE_HZ]
    assert listen(song(sa + 7, 12) + 0.03 * drone)[1][7:] == pytest.approx(sa, abs=0.2)
