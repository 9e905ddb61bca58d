"""The live pitch tracker and its training."""

import itertools

import numpy as np
import pytest
import safetensors.numpy
import torch

from harness import data, singing
from support import RATE_HZ, midi_to_hz, sung_melody, tone
from vapar.base import audio
from vapar.base.jit import new_record
from vapar.models.tracking import tracker
from vapar.models.tracking.training import __main__ as training
from vapar.models.tracking.training import examples, fit
from vapar.models.tracking.training.recordings import read_library

SONG = (None, 0.3), (57, 0.4), (60, 0.3), (None, 0.2), (69, 0.4), (45, 0.4), (None, 0.3)


def tracked_pitches(sound, rate_hz=RATE_HZ, after_s=0.0):
    """Return the pitch of each reading after a time, with 0 where the tracker found none."""
    times_s, readings = tracker.track(sound, rate_hz)
    return readings["pitch"][times_s > after_s]


def noise(seconds, slope=0.0, seed=1):
    """Return noise at an RMS of 1, whose amplitude goes as frequency to the power `slope`."""
    white = np.random.default_rng(seed).standard_normal(round(seconds * RATE_HZ))
    tilt = np.fft.rfftfreq(len(white), 1 / RATE_HZ).clip(30) ** slope
    shaped = np.fft.irfft(np.fft.rfft(white) * tilt)
    return shaped / shaped.std()


@pytest.mark.parametrize(
    "hz", [40, 50, 55, 60, 65, 82.4, 100, 110, 120, 150, 196, 220, 440, 700, 1000, 1400]
)
@pytest.mark.parametrize("timbre", ["sine", "saw", "strong second", "no fundamental"])
def test_a_steady_tone_is_in_tune_over_the_whole_range(hz, timbre):
    levels = {
        "sine": [0.2],
        "saw": 0.2 / np.arange(1, 60),
        "strong second": [0.04, 0.2, 0.05, 0.05],
        "no fundamental": [0, 0.1, 0.1, 0.1, 0.05],
    }[timbre]
    pitch = 69 + 12 * np.log2(hz / 440)
    assert tracked_pitches(tone(pitch, levels=levels), after_s=0.15) == pytest.approx(
        pitch, abs=0.1
    )


@pytest.mark.parametrize("hz", [1_500, 1_900, 2_300, 2_700, 2_900, 3_200])
def test_a_whistle_is_in_tune_up_to_3200_hz(hz):
    pitch = 69 + 12 * np.log2(hz / 440)
    cents = 20 * np.sin(2 * np.pi * 5 * np.arange(RATE_HZ) / RATE_HZ)
    whistle = tone(pitch, levels=[0.1, 0.003], cents=cents) + 0.003 * noise(1)
    assert tracked_pitches(whistle, after_s=0.1) == pytest.approx(pitch, abs=0.3)


def test_a_bass_is_followed_down_to_40_hz():
    pitches = 36, 35, 33, 31, 29, 27.5
    sound = sung_melody((None, 0.2), *((pitch, 0.5) for pitch in pitches), vibrato_cents=20)
    times_s, readings = tracker.track(sound, RATE_HZ)
    for index, pitch in enumerate(pitches):
        is_held = np.abs(times_s - 0.5 * (index + 1)) < 0.2
        assert readings["pitch"][is_held] == pytest.approx(pitch, abs=0.35)


@pytest.mark.parametrize("rate_hz", [8_000, 11_025, 16_000, 44_100, 96_000, 192_000])
def test_any_rate_gives_the_same_pitch_at_least_every_5_ms(rate_hz):
    sound = sung_melody((None, 0.1), (62, 0.5), rate_hz=rate_hz)
    times_s, _ = tracker.track(sound, rate_hz)
    assert np.diff(times_s, prepend=0, append=0.6).max() < 0.005
    assert tracked_pitches(sound, rate_hz, 0.16) == pytest.approx(62, abs=0.05)


@pytest.mark.parametrize("rate_hz", [16_000, 44_100])
@pytest.mark.parametrize("cut_s", [0.3011, 0.75, 1.5])
def test_changing_the_audio_after_a_time_changes_no_reading_before_it(rate_hz, cut_s):
    sound = sung_melody(*SONG, rate_hz=rate_hz)
    changed, cut = sound.copy(), round(cut_s * rate_hz)
    changed[cut:] = 5 * sound[cut:][::-1] + 0.3
    (times_s, first), (_, second) = tracker.track(sound, rate_hz), tracker.track(changed, rate_hz)
    before = times_s <= cut / rate_hz
    assert (first[before] == second[before]).all()
    assert (first[~before][:2] != second[~before][:2]).any()


@pytest.mark.parametrize("step", [-12, -7, -2, 1, 5, 12])
def test_a_step_is_followed_within_25_ms_and_never_by_way_of_another_octave(step):
    sound = sung_melody((None, 0.2), (57, 0.5), (57 + step, 0.5))
    assert tracked_pitches(sound, after_s=0.725) == pytest.approx(57 + step, abs=0.3)
    around = tracked_pitches(sound, after_s=0.3)
    assert np.abs(around[around > 0] - (57 + step / 2)).max() < abs(step) / 2 + 1


def test_a_steady_note_is_tracked_for_a_minute():
    assert tracked_pitches(sung_melody((None, 0.2), (55, 60)), after_s=0.3) == pytest.approx(
        55, abs=0.05
    )


@pytest.mark.parametrize(
    "degrade",
    [
        lambda sound: sound * 10**-1.5,
        lambda sound: sound + 0.5,
        lambda sound: (30 * sound).clip(-1, 1),
        lambda sound: sound + 0.02 * noise(2.3, -0.5),
        lambda sound: sound + tone(34.51, 2.3, levels=0.005 / np.arange(1, 9)),
    ],
    ids=["quiet", "offset", "clipped", "noise", "hum"],
)
def test_a_poor_signal_gives_the_same_track(degrade):
    sound = sung_melody(*SONG, vibrato_cents=30)
    assert np.mean(np.abs(tracked_pitches(degrade(sound)) - tracked_pitches(sound)) < 0.5) > 0.95


@pytest.mark.parametrize("value", [0.0, 0.7, np.nan, np.inf, 1e30])
def test_a_constant_has_no_pitch_and_a_finite_confidence(value):
    _, readings = tracker.track(np.full(RATE_HZ, value), RATE_HZ)
    assert not readings["pitch"].any()
    assert all(np.isfinite(readings[name]).all() for name in readings.dtype.names)


@pytest.mark.parametrize("slope", [0.5, 0, -0.5, -1])
@pytest.mark.parametrize("level", [0.001, 0.1])
def test_noise_and_bursts_of_it_have_no_pitch(slope, level):
    bursts = np.where(np.arange(4 * RATE_HZ) % (RATE_HZ // 2) < RATE_HZ // 6, 1, 0.01)
    assert np.mean(tracked_pitches(level * noise(4, slope)) > 0) < 0.002
    assert np.mean(tracked_pitches(level * noise(4, slope) * bursts) > 0) < 0.01


@pytest.mark.parametrize(
    ("hz", "level"), [*itertools.product([50, 60, 100, 120], [0.001, 0.01]), (50, 0.1), (60, 0.1)]
)
def test_mains_hum_has_no_pitch(hz, level):
    hum = tone(69 + 12 * np.log2(hz / 440), 3, levels=level / np.arange(1, 12))
    assert not tracked_pitches(hum + 1e-4 * noise(3), after_s=0.2).any()


def test_the_level_is_rms_and_brightness_rises_with_the_upper_partials():
    dark, bright = (
        tracker.track(tone(57, levels=levels), RATE_HZ)[1][-1] for levels in ([0.1], [0.02] * 20)
    )
    assert dark["level_db"] == pytest.approx(-23.0, abs=0.4)
    assert dark["brightness"] < 0.1 < 0.8 < bright["brightness"]


def test_the_compiled_network_matches_the_torch_network():
    sound = sung_melody(*SONG, rate_hz=16_000)[:12_800].astype(float)
    state = new_record(tracker.Tracker)
    tracker.prepare(state, 16_000, 16_000)
    for sample in sound:
        tracker.push_sample(state, sample)
    network = fit.TorchCandidateRnn()
    tensors = safetensors.numpy.load_file(tracker.WEIGHTS_PATH)
    network.load_state_dict({name: torch.from_numpy(values) for name, values in tensors.items()})
    inputs = (
        torch.from_numpy(values).float()[:, None]
        for values in examples.extract_features(sound, 0 * sound, 16_000)
    )
    logits, refined_pitches, _ = network(*inputs, fit.zero_state(1))
    assert state.rnn.logits == pytest.approx(logits[-1, 0].tolist(), abs=0.05, rel=1e-2)
    assert state.rnn.pitches == pytest.approx(refined_pitches[-1, 0].tolist(), abs=0.02)


def test_training_halves_the_loss(tmp_path):
    with audio.open_writer(tmp_path / "song.wav", RATE_HZ, 1) as file:
        file.write(sung_melody(*SONG))
    losses = []
    with audio.open_writer(tmp_path / "note.wav", RATE_HZ, 1) as file:
        file.write(tone(57))
    library = read_library([tmp_path / "song.wav"], *[[tmp_path / "note.wav"]] * 4)
    training_set = training.build_training_set(library, 12, 0)
    fit.fit(training_set, 40, 0, losses.append)
    assert np.mean(losses[-5:]) < 0.5 * losses[0]


def test_unseen_singers_are_tracked_clean_quiet_and_in_noise(recordings):
    def accuracy(degrade):
        """Return the raw pitch accuracy and the overall accuracy on the clips, so degraded."""
        scores = []
        for clip in singing.mir1k(unseen=True):
            times_s, readings = tracker.track(degrade(clip.sound), RATE_HZ)
            scores.append(singing.scores(clip, times_s, tracker.pitches_to_hz(readings["pitch"])))
        return singing.accuracy(scores)

    clean = accuracy(lambda sound: sound)
    assert (clean >= (0.93, 0.90)).all()
    assert (accuracy(lambda sound: singing.add_pink_noise(sound, 10)) >= (0.90, 0.89)).all()
    assert accuracy(lambda sound: sound * 10**-1.5) == pytest.approx(clean, abs=0.02)


def test_gamakas_are_followed_without_a_break_or_a_jump(recordings):
    sound, rate_hz = audio.read_mono(data.folder() / "phrases/vignesh.wav")
    track = tracked_pitches(sound, rate_hz, after_s=0.1)[:-25]
    assert np.abs(np.diff(track)).max() < 1
    assert midi_to_hz(track.max()) / midi_to_hz(track.min()) > 1.8
