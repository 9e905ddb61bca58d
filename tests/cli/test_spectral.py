"""`vapar fx`, `vapar morph`, and the training of spectral models."""

import itertools
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import soundfile

from harness import descriptors, jack_singer
from harness.measures import cents_off
from harness.player import run_player
from support import RATE_HZ, render, rms, to_db, tone
from vapar.engine import Engine

DULL_LEVELS, HOLLOW_LEVELS = (
    0.2 / np.arange(1, 9) ** 2,
    0.1 * (np.arange(1, 24) % 2) / np.arange(1, 24) ** 0.5,
)


@pytest.mark.parametrize(("rate", "channels"), [(44_100, 1), (8_000, 5), (384_000, 2), (4_000, 1)])
def test_fx_keeps_rate_channels_length_time_and_level(vapar, rate, channels):
    sound = np.column_stack(
        [tone(55 + n, 0.5, rate) * np.hanning(rate // 2) for n in range(channels)]
    )
    soundfile.write("in.wav", sound, rate)
    assert "latency" in vapar("fx in.wav -o out.wav")[1]
    processed, processed_rate = soundfile.read("out.wav", always_2d=True)
    assert (processed.shape, processed_rate) == (sound.shape, rate) and rms(
        processed - sound
    ) < 0.4 * rms(sound)


def test_fx_takes_settings_and_a_file_shorter_than_a_frame(vapar):
    soundfile.write("in.wav", sound := tone(60, 0.002), RATE_HZ, "FLOAT")
    vapar("fx in.wav -o out.wav --set effect_wet=0 --set gain_db=-6")
    assert soundfile.read("out.wav")[0] == pytest.approx(0.501 * sound, abs=1e-3)


def test_fx_streams_in_constant_memory(vapar):
    def peak_memory_bytes(seconds):
        """Return Python's peak memory while `fx` processes a file of this length."""
        soundfile.write("in.wav", np.resize(tone(57), seconds * RATE_HZ), RATE_HZ)
        tracemalloc.start()
        vapar("fx in.wav -o out.wav")
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak_bytes

    assert peak_memory_bytes(4) + 2e6 > peak_memory_bytes(40)


@pytest.fixture
def two_notes(vapar):
    """Write a dull note to `a.wav` and a hollow one to `b.wav`, at different pitches and rates."""
    soundfile.write("a.wav", tone(57, levels=DULL_LEVELS), RATE_HZ)
    soundfile.write("b.wav", 0.5 * tone(66, 2, 44_100, HOLLOW_LEVELS), 44_100)


def test_a_morph_has_the_asked_pitch_and_goes_steadily_from_a_to_b(vapar, two_notes):
    sounds = []
    for mix in (0, 0.33, 0.67, 1):
        assert vapar(f"morph a.wav b.wav -o out.wav --pitch 62.5 --mix {mix}")[0] == 0
        sounds.append(soundfile.read("out.wav")[0])
        assert abs(np.median(cents_off(sounds[-1][9_600:38_400], 62.5))) < 2
    for levels, order in ((DULL_LEVELS, sounds), (HOLLOW_LEVELS, sounds[::-1])):
        distances_db = [
            descriptors.timbre_distance_db(tone(62.5, levels=levels), sound) for sound in order
        ]
        assert all(near < far for near, far in itertools.pairwise(distances_db))
    assert to_db(rms(sounds[0][:RATE_HZ]) / rms(tone(57, levels=DULL_LEVELS))) == pytest.approx(
        0, abs=0.5
    )


def test_a_saved_morph_plays_live_with_its_mix_on_a_knob(vapar, two_notes):
    for _ in range(2):
        assert vapar("morph a.wav b.wav -o out.wav --mix 1 --save both.yaml")[0] == 0
    (engine := Engine("both.yaml")).note_on(57)
    at_b = render(engine, 1)
    assert descriptors.timbre_distance_db(at_b, soundfile.read("out.wav")[0][:RATE_HZ]) < 1
    engine.set("morph", 0)
    assert descriptors.centroid_hz(
        render(engine, 1)[RATE_HZ // 4 :]
    ) < 0.5 * descriptors.centroid_hz(at_b)


def test_fx_and_morph_do_not_import_torch(vapar, two_notes):
    code = "from vapar.cli import main; import sys; sys.exit(main('fx a.wav -o c.wav'.split()) or "
    code += "main('morph a.wav b.wav -o c.wav'.split()) or 'torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("kind", "use_command"),
    [
        ("anne", "fx in.wav -o out.wav --patch m.vapar"),
        ("canne", "render in.mid -o out.wav --patch m.vapar"),
        *((f"morph --form {form}", "morph in.wav in.wav -o out.wav --model m.vapar")
          for form in ("ae", "apc", "aae")),
    ],
)  # fmt: skip
def test_each_kind_trains_on_the_users_own_sound(vapar, tmp_path, kind, use_command):
    (tmp_path / "sounds").mkdir()
    for pitch in range(55, 67, 2):
        soundfile.write(f"sounds/{pitch}.wav", tone(pitch, 0.6), RATE_HZ)
    soundfile.write("sounds/noise.wav", np.random.default_rng(0).normal(0, 0.1, RATE_HZ), RATE_HZ)
    soundfile.write("sounds/quiet.wav", np.zeros(RATE_HZ), RATE_HZ)
    status, output, stderr = vapar(f"train sounds -o m.vapar --steps 60 --kind {kind}")
    assert status == 0 and "held out: " in output and "quiet.wav: it is silent" in stderr
    assert ("noise.wav" in stderr) == kind.startswith("morph")
    assert vapar(use_command)[0] == 0 and rms(soundfile.read("out.wav")[0]) > 0.005


@pytest.mark.parametrize(
    ("line", "expected_error"),
    [
        ("fx in.wav -o out.wav --patch violin", "learned instrument with no effect"),
        ("fx in.wav -o out.wav --set pan=1", "no effect on fx"),
        ("fx nan.wav -o out.wav", "NaN"),
        ("fx in.wav -o in.wav", "also an input"),
        ("morph in.wav in.wav -o out.wav --model canne", "kind canne"),
        ("morph in.wav quiet.wav -o out.wav", "quiet.wav: it is silent"),
        ("morph in.wav in.wav -o out.wav --save mine.yaml", "holds no morph"),
        ("resynth in.wav -o out.wav --model anne", "kind anne"),
        ("train in.wav -o out.vapar --kind anne --beta 1", "--beta is for --kind sustained"),
    ],
)
def test_a_user_error_gets_one_line_and_writes_nothing(vapar, tmp_path, line, expected_error):
    soundfile.write("quiet.wav", np.zeros(RATE_HZ), RATE_HZ)
    soundfile.write("nan.wav", np.append(np.zeros(2 * RATE_HZ), np.nan), RATE_HZ, "FLOAT")
    (tmp_path / "mine.vapar").write_text("precious")
    status, _, stderr = vapar(line)
    assert status and expected_error in stderr and stderr.count("\n") == 1
    assert not list(tmp_path.glob("out*"))


def test_the_microphone_comes_out_after_the_reported_latency(jack_server):
    arguments = "anne", "--device", "system jack", "--midi", "none", "--listen"
    with run_player(*arguments, "--set", "effect_wet=0") as player:
        played, sung = jack_singer.play_and_record(
            np.pad(np.random.default_rng(0).normal(0, 0.1, 9_000), 12_000)
        )
        assert "latency is 4128 samples" in player.stderr_text()
    delay = np.abs(np.correlate(played, sung, "full")).argmax() - len(sung) + 1
    assert delay in (4_128, 4_128 + 128, 4_128 + 256)  # JACK and PortAudio may each add a period.


def test_fx_ignores_a_dc_offset(vapar):
    soundfile.write("offset.wav", soundfile.read("in.wav")[0] + 0.3, 44_100, "FLOAT")
    for name in ("in", "offset"):
        assert vapar(f"fx {name}.wav -o {name}.flac")[0] == 0
    plain, offset = (soundfile.read(f"{name}.flac")[0] for name in ("in", "offset"))
    assert (plain - offset).std() < 0.02 * plain.std()
