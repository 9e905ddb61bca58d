"""The commands that write a file, and those that list things."""

import re
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from mido import Message

from harness.measures import cents_off, peak_pitches
from harness.player import VAPAR_COMMAND
from support import (
    RATE_HZ,
    amplitude_at,
    midi_to_hz,
    partials_db,
    render,
    rms,
    to_db,
    tone,
    wait_until,
    write_midi,
)
from vapar.engine import Engine
from vapar.models import model_file


def test_render_puts_a_note_on_its_sample_and_lets_it_ring_out(vapar):
    assert vapar("render in.mid -o out.wav --rate 44100 --set attack_ms=10")[0] == 0
    sound, rate = soundfile.read("out.wav")
    assert (rate, sound.shape[1]) == (44_100, 2)
    assert 0 < np.flatnonzero(sound[:, 0])[0] - 22_050 <= 2
    assert amplitude_at(sound[22_050:44_100, 0], 440, rate) > 0.005
    assert not sound[-100:].any()


def test_render_is_the_same_at_any_block_size(vapar):
    for block in (1, 100, 1024):
        vapar(f"render in.mid -o {block}.wav --block {block} --rate 16000")
    first, *others = (soundfile.read(f"{block}.wav")[0] for block in (1, 100, 1024))
    assert rms(first) > 0.005
    for other in others:
        np.testing.assert_allclose(other, first, atol=1e-6)


def test_render_ends_notes_that_the_file_leaves_held(vapar):
    pedal = Message("control_change", control=64, value=127, channel=3)
    write_midi(
        "in.mid", pedal, Message("note_on", note=60, channel=3), Message("note_on", time=480)
    )
    vapar("render in.mid -o out.flac --set reverb=0 --set release_ms=550")
    assert 0.5 < soundfile.info("out.flac").duration < 2


@pytest.mark.parametrize("options", ["", "--model violin", "--model violin --set latent_1=2"])
def test_resynth_keeps_length_rate_and_level(vapar, options):
    assert vapar(f"resynth in.wav -o out.wav {options}")[0] == 0
    (original, _), (copy, rate) = soundfile.read("in.wav"), soundfile.read("out.wav")
    assert (len(copy), rate) == (len(original), 44_100)
    assert abs(to_db(rms(copy) / rms(original))) < 0.3


def test_resynth_transposes_under_the_same_resonances(vapar):
    def levels(pitch):
        """Return the amplitudes of 40 partials under a fixed resonance at 2 kHz."""
        return 0.003 + 0.03 * np.exp(-(((midi_to_hz(pitch) * np.arange(1, 41) - 2000) / 600) ** 2))

    soundfile.write("in.wav", tone(52, levels=levels(52)), RATE_HZ)
    vapar("resynth in.wav -o out.wav --transpose 7")
    sound = soundfile.read("out.wav")[0]
    assert len(sound) == RATE_HZ
    assert (partials_db(sound[9600:-9600], 59, 20) - to_db(levels(59)[:20])).std() < 1


def test_resynth_holds_a_phrase_at_one_pitch(vapar):
    soundfile.write("in.wav", np.concatenate([tone(60, 0.5), tone(67, 0.5)]), RATE_HZ)
    vapar("resynth in.wav -o out.wav --pitch 64")
    for half in soundfile.read("out.wav")[0].reshape(2, -1):
        assert abs(cents_off(half[3_000:-3_000], 64)).max() < 3


@pytest.mark.parametrize("factor", [0.5, 3])
def test_resynth_stretches_at_the_same_pitch(vapar, factor):
    soundfile.write("in.wav", np.concatenate([tone(60, 0.5), tone(67, 0.5)]), RATE_HZ)
    vapar(f"resynth in.wav -o out.wav --stretch {factor}")
    halves = soundfile.read("out.wav")[0].reshape(2, int(factor * RATE_HZ / 2))
    for half, pitch in zip(halves, (60, 67), strict=True):
        assert abs(cents_off(half[len(half) // 8 : -len(half) // 8], pitch)).max() < 3


def test_resynth_plays_a_phrase_on_another_instrument(vapar):
    phrase = np.concatenate([tone(55), np.zeros(RATE_HZ // 2), 0.5 * tone(62)])
    soundfile.write("in.wav", phrase, RATE_HZ)
    vapar("resynth in.wav -o out.wav --instrument clarinet")
    sound = soundfile.read("out.wav")[0]
    for pitch, part in ((55, slice(20_000, 44_000)), (62, slice(92_000, 116_000))):
        first, second, third = partials_db(sound[part], pitch, 3)
        assert second < min(first, third) - 10
        assert abs(to_db(rms(sound[part]) / rms(phrase[part]))) < 0.5
    assert rms(sound[55_000:65_000]) < 1e-4


def test_resynth_takes_a_rate_and_a_gain_and_never_clips(vapar):
    vapar("resynth in.wav -o out.wav --rate 32000 --set gain_db=12")
    copy, rate = soundfile.read("out.wav")
    assert (len(copy), rate) == (32_000, 32_000)
    assert 0.9 < np.abs(copy).max() < 0.99


def test_train_learns_a_resonance_from_mixed_files_and_names_those_it_skips(vapar, tmp_path):
    def levels(pitch):
        """Return the amplitudes of 99 partials under a fixed resonance at 1.5 kHz."""
        hz = midi_to_hz(pitch) * np.arange(1, 100)
        return 0.02 * (1 + 8 * np.exp(-(((hz - 1500) / 500) ** 2))) / (1 + hz / 2000) ** 2

    folder = tmp_path / "notes"
    (folder / "more").mkdir(parents=True)
    for index, pitch in enumerate(range(56, 72, 2)):
        rate, name = [(44_100, "{}.wav"), (48_000, "more/{} é.FLAC"), (32_000, "{}.aiff")][
            index % 3
        ]
        sound = tone(pitch, 0.5, rate, levels(pitch)) * np.hanning(rate // 2) ** 0.5
        soundfile.write(folder / name.format(pitch), np.outer(sound, [1] * (1 + index % 2)), rate)
    soundfile.write(folder / "silent.wav", np.zeros(RATE_HZ), RATE_HZ)
    soundfile.write(folder / "short.wav", tone(60, 0.01), RATE_HZ)
    soundfile.write(folder / "noise.wav", np.random.default_rng(0).uniform(-1, 1, RATE_HZ), RATE_HZ)
    (folder / "broken.wav").write_text("RIFF")

    status, output, stderr = vapar("train notes -o mine.vapar --steps 1000 --credits Ours")
    assert status == 0
    skipped = dict(re.findall(r"Skipped notes.(\w+)\.wav: it (?:is|has) (\w+)", stderr))
    assert skipped == {"broken": "damaged", "noise": "no", "short": "shorter", "silent": "silent"}
    assert "Training on 7 notes" in output
    assert float(re.search(r"1 note, held out: harmonics ([\d.]+) dB", output)[1]) < 3
    model = model_file.load(tmp_path / "mine.vapar")
    assert (model.credits, len(model.held_out)) == ("Ours", 1)

    engine = Engine("mine.vapar")
    engine.set("walk_distance", 0)
    engine.note_on(61)
    sound = render(engine, 1)[24_000:]
    error_db = to_db(
        [amplitude_at(sound, k * midi_to_hz(61)) for k in range(1, 13)] / levels(61)[:12]
    )
    assert error_db.std() < 2.5


@pytest.mark.parametrize(
    ("line", "expected_error"),
    [
        ("rendre", "did you mean 'render'"),
        ("render in.mid", "--output"),
        ("render gone.mid -o out.wav", "gone.mid: No such file"),
        ("render in.wav -o out.wav", "not a MIDI file"),
        ("render in.mid -o out.mp9", ".wav"),
        ("render in.mid -o out.wav --patch violn", "did you mean 'violin'"),
        ("render in.mid -o out.wav --patch in.wav", "in.wav"),
        ("render in.mid -o out.wav --set pan", "NAME=VALUE"),
        ("render in.mid -o out.wav --set pan=nan", "finite"),
        ("render in.mid -o out.wav --set vibrato=3", "did you mean 'vibrato_"),
        ("render in.mid -o out.wav --rate 44.1", "from 8000 to 192000"),
        ("render in.mid -o out.wav --block 0", "from 1 to"),
        ("resynth in.mid -o out.wav", "not a sound file"),
        ("resynth in.wav -o in.wav", "also an input"),
        ("resynth in.wav -o out.wav --model in.wav", "not a model"),
        ("resynth in.wav -o out.wav --set pan=1", "no effect"),
        ("resynth in.wav -o out.wav --stretch 0", "from 0.1 to 10"),
        ("resynth in.wav -o out.wav --model oboe --instrument flute", "not allowed"),
        ("train in.wav -o out.vapar --network knet", "jnet"),
        ("train gone -o out.vapar", "cannot find gone"),
        ("train in.wav -o in.wav", "also an input"),
        ("train in.wav -o gone/out.vapar", "does not exist"),
        ("play violn --osc-port 0 --device null --midi none --record out.wav", "'violin'"),
        ("play --osc-port 0 --device nul --record out.wav", "vapar"),
        ("play --osc-port 0 --device null --midi keybored", "MIDI"),
        ("play --osc-port 70000", "from 0 to 65535"),
        ("play --duration -1", "from 0 up"),
    ],
)
def test_a_user_error_gets_one_line_and_leaves_the_output_alone(
    vapar, tmp_path, line, expected_error
):
    (tmp_path / "out.wav").write_text("old")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    status, output, stderr = vapar(line)
    assert status != 0
    assert (output, stderr.count("\n")) == ("", 1)
    assert expected_error in stderr
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_port_in_use_is_named(vapar):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other_socket:
        other_socket.bind(("127.0.0.1", 0))
        port = other_socket.getsockname()[1]
        status, _, stderr = vapar(f"play --osc-port {port}")
    assert status == 1
    assert re.fullmatch(f"vapar: OSC port {port} is in use.*--osc-port\n", stderr)


def test_train_without_torch_says_what_to_install(vapar, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    assert "[train]" in vapar("train in.wav -o out.vapar")[2]


@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_render_leaves_the_old_file(tmp_path, signal_number):
    write_midi(
        tmp_path / "in.mid", Message("note_on", note=55), Message("note_off", time=3_000_000)
    )
    (tmp_path / "out.wav").write_text("old")
    command = [*VAPAR_COMMAND, "render", "in.mid", "-o", "out.wav", "--block", "1"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: any(f.stat().st_size > 999 for f in tmp_path.glob("*.partial")), 120)
        finally:
            process.send_signal(signal_number)
        assert "interrupted" in process.communicate(timeout=60)[1]
    assert sorted(file.name for file in tmp_path.iterdir()) == ["in.mid", "out.wav"]
    assert (tmp_path / "out.wav").read_text() == "old"


def test_patches_lists_the_violin_with_its_credits(vapar):
    assert re.search(r"\nviolin: .*\n.*Versilian Studios", vapar("patches")[1])


@pytest.mark.parametrize(
    ("suffix", "kind"), [("flac", "FLAC"), ("AIF", "AIFF"), ("ogg", "OGG"), ("mp3", "MP3")]
)
def test_render_writes_the_format_that_the_suffix_names(vapar, suffix, kind):
    assert vapar(f"render in.mid -o out.{suffix}")[0] == 0
    assert soundfile.info(f"out.{suffix}").format == kind
    assert amplitude_at(soundfile.read(f"out.{suffix}")[0][36_000:48_000, 0], 440) > 0.005


def test_render_takes_parts_tunings_and_outputs(vapar, dull_patch, tmp_path):
    (tmp_path / "q.scl").write_text("quarter tones\n1\n50.0\n")
    options = f"--part 2={dull_patch} --set 2:midi_channel=1 --set 2:output=2 --channels 4"
    assert vapar(f"render in.mid -o out.wav --scl q.scl {options}")[0] == 0
    sound = soundfile.read("out.wav")[0][30_000:48_000]
    assert peak_pitches(sound[:, 2]) == pytest.approx([64.5], abs=0.01)
    assert len(peak_pitches(sound[:, 0])) > 3
