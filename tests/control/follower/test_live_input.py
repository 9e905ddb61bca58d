"""Following a device's input, with its faults and with echo from the loudspeakers."""

import numpy as np
import pytest

from harness import data, loudspeaker_feedback
from harness.measures import cents_off
from support import RATE_HZ, midi_to_hz, rms, sung_melody
from vapar.base import audio
from vapar.control.follower.follower import Follower
from vapar.engine import Engine
from vapar.engine.core import callback
from vapar.engine.core.threads import input_ring
from vapar.engine.engine import commands_of

NOTES = (None, 0.5), (57, 0.6), (59, 0.5), (None, 0.3), (64, 0.6), (62, 1.5)
SETUPS = [
    ("shadow", {}),
    ("shadow", {"dynamics": 0}),
    ("shadow", {"interval_semitones": 12}),
    ("harmony", {"drone": "fifth", "tonic": "D"}),
]


@pytest.mark.parametrize(("patch", "settings"), SETUPS)
@pytest.mark.parametrize("reverb_s", [0, 0.6])
@pytest.mark.parametrize("vibrato_cents", [0, 30])
def test_the_accompanist_follows_the_singer_and_not_its_own_echo(
    patch, settings, reverb_s, vibrato_cents
):
    singer = np.pad(sung_melody(*NOTES, vibrato_cents=vibrato_cents), (0, 4 * RATE_HZ))
    no_echo, with_echo = loudspeaker_feedback.simulate_without_and_with_feedback(
        singer, patch, 10, reverb_s, **settings
    )
    voiced = no_echo.sung_hz > 0
    assert voiced.sum() > 780
    is_same = np.abs(with_echo.sung_hz[voiced] / no_echo.sung_hz[voiced] - 1) < 0.029
    # The first note is in unison with the drone. Without vibrato, it is at times taken for echo.
    assert is_same.mean() > (0.92 if "drone" in settings and not vibrato_cents else 0.95)
    assert not with_echo.line_pitches[with_echo.times_s > 4.5, :4].any()


@pytest.mark.parametrize("patch", ["trail", "answer"])
def test_a_delayed_melody_does_not_feed_back_for_ever(patch):
    _, with_echo = loudspeaker_feedback.simulate_without_and_with_feedback(
        np.pad(sung_melody(*NOTES), (0, 10 * RATE_HZ)), patch, 10
    )
    assert with_echo.line_pitches[with_echo.times_s > 4.2].any()
    assert not with_echo.line_pitches[with_echo.times_s > 8.5].any()


@pytest.mark.parametrize("gain", [0.03, 0.3, 1])
def test_the_echo_of_a_drone_gets_no_shadow(gain):
    room_noise = sung_melody((None, 10))
    result = loudspeaker_feedback.simulate(
        room_noise,
        "shadow",
        gain * loudspeaker_feedback.impulse_response(0.3),
        drone="fifth",
        tonic="D",
    )
    assert result.line_pitches[-1, 4:].all()
    assert not result.line_pitches[result.times_s > 0.6, :4].any()


def test_echo_from_loudspeakers_that_are_switched_on_late_is_soon_ignored():
    singer = sung_melody((None, 1), (57, 1), (None, 10))
    settings = {"drone": "fifth", "tonic": "D"}
    result = loudspeaker_feedback.simulate(
        singer,
        "shadow",
        0.3 * loudspeaker_feedback.impulse_response(0.3),
        feedback_from_s=5,
        **settings,
    )
    assert rms(result.output[-RATE_HZ:]) > 0.01
    assert not result.line_pitches[result.times_s > 7, :4].any()


@pytest.mark.parametrize("below_db", [10, 80])
@pytest.mark.parametrize("pitch", [50, 57, 62])
def test_a_singer_may_hold_the_drones_own_note(pitch, below_db):
    singer = sung_melody((None, 1), (pitch, 25), vibrato_cents=8)
    _, result = loudspeaker_feedback.simulate_without_and_with_feedback(
        singer, "shadow", below_db, drone="fifth", tonic="D"
    )
    assert result.sung_hz[result.times_s > 1.2] == pytest.approx(midi_to_hz(pitch), rel=0.029)


def test_tracking_recovers_from_a_very_loud_blast():
    blast = 1e5 * np.sign(sung_melody((80, 0.3))) * np.geomspace(1e-9, 1, round(0.3 * RATE_HZ))
    singer = np.concatenate([sung_melody(*NOTES), blast, 0.3 * sung_melody((None, 1), (57, 6))])
    result = loudspeaker_feedback.simulate(
        singer, "harmony", 0.1 * loudspeaker_feedback.impulse_response(), drone="fifth", tonic="D"
    )
    assert result.sung_hz[-250:] == pytest.approx(220, rel=0.02)
    assert rms(result.output[-RATE_HZ:]) > 0.01


@pytest.mark.parametrize("pitch", [45, 57, 69, 76, 84])
def test_a_long_steady_unison_is_not_taken_for_echo(pitch):
    result = loudspeaker_feedback.simulate(sung_melody((None, 0.2), (pitch, 40)), "shadow")
    assert result.sung_hz[result.times_s > 0.3] == pytest.approx(midi_to_hz(pitch), rel=0.01)


@pytest.mark.parametrize("fault", [0.0, 0.9, np.nan])
def test_an_input_that_goes_dead_ends_the_note_and_may_come_back(fault):
    singer = sung_melody((57, 3))
    singer[RATE_HZ : 2 * RATE_HZ] = fault
    result = loudspeaker_feedback.simulate(singer, "shadow")
    assert rms(result.output[round(1.4 * RATE_HZ) : 2 * RATE_HZ]) < 1e-5
    assert result.sung_hz[-100:] == pytest.approx(220, rel=0.01)


@pytest.mark.parametrize("block", [32, 441, 8192])
def test_a_duplex_device_of_any_block_size_gives_the_whole_contour(block):
    engine, sound = Engine("shadow"), sung_melody((None, 0.2), (62, 1.8), vibrato_cents=80)
    follower, commands = Follower(engine, RATE_HZ), commands_of(engine)
    commands.state.input_ring.channels = 2
    out = np.zeros((len(sound) // block, block, 2), np.float32)
    inputs = np.column_stack([0 * sound, sound])[: out.size // 2].reshape(out.shape)
    for input_block, output_block in zip(inputs, out, strict=True):
        callback.audio_callback().ctypes(
            input_block.ctypes.data, output_block.ctypes.data, block, 0, 0, commands.address
        )
    cents = cents_off(out[..., 0].ravel()[RATE_HZ // 2 : 3 * RATE_HZ // 2], 62)
    assert cents.std() * np.sqrt(2) == pytest.approx(80, rel=0.1)
    assert not follower.input_lost


def test_a_device_with_its_own_clock_and_blocks_is_followed_until_it_is_lost():
    engine, sound = Engine("shadow"), sung_melody((57, 4), rate_hz=44_100)
    follower, ring = Follower(engine, 44_100), commands_of(engine).state.input_ring
    ring.channels = 1

    def run(blocks):
        """Deliver the blocks. Return the pitch, whether the input is lost, and the voice count."""
        for block in blocks:
            input_ring.capture(ring, block.ctypes.data, len(block))
            engine.render(1100)
        return follower.level_and_pitch()[1], follower.input_lost, engine.status()["voices"]

    blocks = sound[: 160 * 1024].reshape(-1, 1024)
    assert run(blocks[:80]) == (pytest.approx(57, abs=0.05), False, 1)
    assert run([sound[:0]] * 25) == (0, True, 0)
    assert run(blocks[80:]) == (pytest.approx(57, abs=0.05), False, 1)


@pytest.mark.parametrize("name", ["speech-male", "speech-female", "carnatic"])
def test_speech_and_a_whole_band_make_no_high_or_loud_note_and_no_stuck_note(recordings, name):
    sound = audio.resample(*audio.read_mono(data.folder() / f"phrases/{name}.wav"), RATE_HZ)
    result = loudspeaker_feedback.simulate(np.pad(sound, (0, RATE_HZ)), "shadow")
    assert result.line_pitches.max() < 84
    assert np.abs(result.output).max() < 0.6
    assert not result.output[-RATE_HZ // 4 :].any()
