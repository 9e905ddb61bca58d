"""`vapar separate`: its results on generated mixtures, its refusals, and its files."""

import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

from harness import kept
from support import RATE_HZ, midi_to_hz, rms, sung_melody, to_db, tone
from vapar.models.separation import stream

SEPARATE = "separate mix.wav -o out.wav --rest rest.wav --instrument"
LINE = sung_melody((62, 0.6), (66, 0.5), (None, 0.3), (69, 0.6), vibrato_cents=15)


def drums(length, gap_s=0.23):
    """Return strokes with a click and three harmonic modes, at the power of LINE."""
    rng, time_s = np.random.default_rng(0), np.arange(RATE_HZ // 2) / RATE_HZ
    track = np.zeros(length + len(time_s))
    for start in range(2_000, length, round(gap_s * RATE_HZ)):
        modes = np.sin(2 * np.pi * rng.choice([80, 165]) * np.outer([1, 2, 3], time_s)).sum(axis=0)
        click = rng.standard_normal(len(time_s)) * np.exp(-time_s / 0.01)
        track[start : start + len(time_s)] += modes * np.exp(-time_s / 0.06) + click
    return track[:length] * rms(LINE) / rms(track[:length])


def write_mix(sound, rate_hz=RATE_HZ):
    soundfile.write("mix.wav", sound, rate_hz, "FLOAT")


def read(name):
    return soundfile.read(name)[0]


def error_db(estimate, wanted):
    return to_db(rms(estimate - wanted) / rms(wanted))


def test_the_instrument_and_the_rest_are_each_near_the_truth_and_add_up(vapar):
    line, other = LINE / 2, drums(len(LINE)) / 2
    write_mix(line + other)
    status, out, _ = vapar(f"{SEPARATE} violin")
    assert status == 0 and "out.wav and rest.wav: 2.0 s" in out
    assert error_db(read("out.wav"), line) < -12
    assert error_db(read("rest.wav"), other) < -12
    assert error_db(read("out.wav") + read("rest.wav"), line + other - other.mean()) < -60
    pause = slice(round(1.17 * RATE_HZ), round(1.33 * RATE_HZ))
    assert rms(read("out.wav")[pause]) < 0.05 * rms(other[pause])


def test_partials_that_a_burst_of_noise_hides_are_supplied(vapar):
    note = tone(64, 1.5, levels=0.03 / np.arange(1, 21) ** 1.5)
    hidden = slice(33_600, 36_480)
    mixture = note.copy()
    mixture[hidden] += np.random.default_rng(0).normal(0, 0.15, 2_880)
    write_mix(mixture)
    assert vapar(f"{SEPARATE} violin")[0] == 0
    hz = midi_to_hz(64) * np.arange(6, 16)
    phasors = np.exp(2j * np.pi * np.outer(hz, np.arange(2_880)) / RATE_HZ) * np.hanning(2_880)
    wanted, noisy, result = (phasors @ x[hidden] for x in (note, mixture, read("out.wav")))
    assert np.linalg.norm(noisy - wanted) > 3 * np.linalg.norm(wanted)
    assert np.linalg.norm(result - wanted) < 0.7 * np.linalg.norm(wanted)


def test_the_models_range_decides_between_a_high_and_a_low_line(vapar):
    high = sung_melody((74, 0.4), (77, 0.4), (76, 0.4), vibrato_cents=15)
    low = sung_melody((41, 0.6), (44, 0.6), vibrato_cents=10)
    write_mix(high + low)
    for name, wanted in ("violin", high), ("tuba", low):
        assert vapar(f"{SEPARATE} {name}")[0] == 0
        assert error_db(read("out.wav"), wanted) < -5


@pytest.mark.parametrize(("rate_hz", "gain"), [(8_000, 0.5), (44_100, 0.002), (96_000, 0.5)])
def test_stereo_at_any_rate_and_level_keeps_its_length_level_and_timing(vapar, rate_hz, gain):
    line, other = (
        gain * soxr.resample(x[:48_001], RATE_HZ, rate_hz) for x in (LINE, drums(48_001))
    )
    write_mix(np.column_stack([1.2 * line + 0.8 * other, 0.8 * line + 1.2 * other]) + 0.01, rate_hz)
    assert vapar("separate mix.wav -o out.flac --instrument violin")[0] == 0
    result, result_rate_hz = soundfile.read("out.flac")
    assert (result.shape, result_rate_hz) == (line.shape, rate_hz)
    assert error_db(result, line) < -10


def test_a_very_short_note_is_kept(vapar):
    write_mix(LINE[4_800:9_600])
    assert vapar(f"{SEPARATE} violin")[0] == 0
    assert error_db(read("out.wav"), LINE[4_800:9_600]) < -15


def test_chunks_join_smoothly_and_length_costs_no_memory(vapar, monkeypatch):
    monkeypatch.setattr(stream, "_MAX_CHUNK", RATE_HZ)
    monkeypatch.setattr(stream, "_MARGIN", RATE_HZ // 4)
    peaks = []
    for seconds in 3, 7:
        write_mix(note := tone(64, seconds))
        tracemalloc.start()
        assert vapar(f"{SEPARATE} violin")[0] == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert np.abs(read("out.wav") - note)[4_800:-4_800].max() < 0.05 * np.abs(note).max()
    assert peaks[1] < 1.25 * peaks[0]


@pytest.mark.parametrize(
    ("sound", "cause"),
    [
        (drums(2 * RATE_HZ), "found no violin in mix.wav: no sustained notes"),
        (np.random.default_rng(0).normal(0, 0.1, RATE_HZ), "found no violin"),
        (np.zeros(RATE_HZ), "it is silent"),
        (LINE[4_800:4_801], "too short"),
    ],
    ids=["drums", "noise", "silence", "one sample"],
)
def test_without_the_instrument_it_says_so_and_keeps_older_files(vapar, sound, cause):
    write_mix(sound)
    Path("out.wav").write_text("older")
    status, _, error = vapar(f"{SEPARATE} violin")
    assert status == 1 and cause in error.splitlines()[-1]
    assert Path("out.wav").read_text() == "older"
    assert sorted(os.listdir()) == ["in.mid", "in.wav", "mix.wav", "out.wav"]


def test_another_instruments_timbre_gets_a_remark(vapar):
    write_mix(sung_melody((55, 0.5), (58, 0.5), (60, 0.5)))
    assert vapar("resynth mix.wav -o played.wav --instrument tenor-sax")[0] == 0
    separate = "separate played.wav -o out.wav --instrument"
    assert "may be no" not in vapar(f"{separate} tenor-sax")[2]
    status, _, remark = vapar(f"{separate} clarinet")
    assert status == 0 and "There may be no clarinet in played.wav" in remark


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("piano", "it is a decaying patch; name a sustained"),
        ("bell", "it is an FM patch"),
        ("canne", "it is a spectral patch"),
        ("anne", "it is an effect"),
        ("violn", "violin"),
    ],
)
def test_other_kinds_of_instrument_are_refused_in_one_line(vapar, name, cause):
    status, _, error = vapar(f"separate in.wav -o out.wav --instrument {name}")
    assert status == 1 and cause in error and error.count("\n") == 1


@pytest.mark.parametrize("name", ["inet.vapar", "jnet.vapar", "concatnet.vapar", "learned.yaml"])
def test_models_and_patches_of_format_1_work(vapar, tmp_path, name):
    kept.unpack("1", tmp_path / "kept")
    write_mix(LINE[:24_000])
    assert vapar(f"{SEPARATE} kept/{name}")[0] == 0
    assert error_db(read("out.wav"), LINE[:24_000]) < -10


@pytest.mark.parametrize(
    ("outputs", "cause"),
    [
        ("-o in.wav", "also an input"),
        ("-o out.wav --rest ./in.wav", "also an input"),
        ("-o out.wav --rest ./out.wav", "-o names it too"),
        ("-o out.wav --rest missing/rest.wav", "does not exist"),
    ],
)
def test_outputs_that_cannot_be_written_are_refused(vapar, outputs, cause):
    before = Path("in.wav").read_bytes()
    status, _, error = vapar(f"separate in.wav {outputs} --instrument violin")
    assert status == 1 and cause in error
    assert Path("in.wav").read_bytes() == before and not Path("out.wav").exists()


def test_ctrl_c_leaves_both_older_outputs(vapar, monkeypatch):
    def interrupted(*_):
        yield LINE, LINE
        raise KeyboardInterrupt

    monkeypatch.setattr(stream, "separate", interrupted)
    write_mix(LINE)
    for name in "out.wav", "rest.wav":
        Path(name).write_text("older")
    assert vapar(f"{SEPARATE} violin")[0] == 130
    assert Path("out.wav").read_text() == Path("rest.wav").read_text() == "older"
    assert not list(Path().glob("*.partial"))


def test_it_imports_neither_torch_nor_librosa(vapar):
    script = (
        "import sys; from vapar.cli import main; "
        "assert main('separate in.wav -o out.wav --instrument violin'.split()) == 0; "
        "assert not {'torch', 'librosa'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
