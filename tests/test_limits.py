"""Input past a limit is refused with a message that names the limit, in little memory and time."""

import json
import struct
import subprocess
import sys

import pytest

pytest.importorskip("resource")

# This script reads each file with 300 MB of spare address space and 30 s of CPU time.
_READ_WITH_LIMITS = """
import json, os, resource, sys, time
from pathlib import Path
from vapar.base import audio
from vapar.control.score.file import MidiFile
from vapar.control.score.survey import survey
from vapar.engine import VaparError
from vapar.patches import curves, patch, scala, set_list

readers = {
    ".mid": lambda path: survey(MidiFile(path)),
    ".scl": lambda path: scala.read(path, None),
    ".kbm": lambda path: scala.read(None, path),
    ".csv": curves.read_contour,
    ".songs": lambda path: set_list.read_set_list(path, patch.PatchReader()),
    ".wav": audio.read_mono,
}
mapped = int(open("/proc/self/statm").read().split()[0]) * os.sysconf("SC_PAGESIZE")
resource.setrlimit(resource.RLIMIT_AS, (mapped + (300 << 20), -1))
for path in map(Path, sys.argv[1:]):
    resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 30, -1))
    try:
        readers.get(path.suffix, patch.load)(path)
        message = "accepted"
    except VaparError as error:
        message = str(error)
    print(json.dumps([path.name, message]), flush=True)
"""
HUGE_BYTES = 3 << 30  # the size in bytes of a sparse file


def midi_file(track, division=96):
    """Return a MIDI file with these bytes as its only track."""
    return struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, division, b"MTrk", len(track)) + track


def model_header(tensors):
    """Return the header of a model file that claims tensors of these shapes, with no data."""
    metadata = {"format": "vapar", "format_version": "1", "kind": "inet"}
    shapes = {k: {"dtype": "F32", "shape": v, "data_offsets": [0, 0]} for k, v in tensors.items()}
    header = json.dumps({"__metadata__": metadata, **shapes}).encode()
    return struct.pack("<Q", len(header)) + header


def wav_header(rate, channels, size):
    """Return the header of an 8-bit WAV file that claims `size` bytes of samples."""
    format_chunk = struct.pack("<IHHIIHH", 16, 1, channels, rate, rate * channels, channels, 8)
    return (
        b"RIFF"
        + struct.pack("<I", 36 + size)
        + b"WAVEfmt "
        + format_chunk
        + b"data"
        + struct.pack("<I", size)
    )


def alias_bomb(levels):
    """Return YAML whose aliases expand to nine times as many values at each level."""
    rows = (f"a{n}: &a{n} [{', '.join([f'*a{n - 1}' if n else 'x'] * 9)}]" for n in range(levels))
    return "\n".join(rows).encode()


def merge_bomb(levels):
    """Return YAML in which each mapping merges the one before it twice."""
    rows = (f"a{n}: &a{n} {{<<: [*a{n - 1}, *a{n - 1}], k{n}: x}}" for n in range(1, levels))
    return "\n".join(["a0: &a0 {k: x}", *rows]).encode()


# Each case is a file's name, its first bytes, the size to pad it to (or 0), and part of the error.
CASES = [
    ("huge.yaml", b"", HUGE_BYTES, "1 MB"),
    ("deep.yaml", b"[" * 500_000, 0, "nest"),
    ("indented.yaml", b"- " * 400_000, 0, "16 deep"),
    ("aliases.yaml", alias_bomb(14), 0, "400000 values"),
    ("merges.yaml", merge_bomb(9_000), 0, "400000 values"),
    ("loop.yaml", b"a: &a [*a]", 0, "names nothing"),
    ("dense.yaml", b"[" + b"0," * 500_000 + b"0]", 0, "400000 values"),
    ("many.songs", b"songs:\n" + b"- bell\n" * 2_000, 0, "1024"),
    ("huge.scl", b"", HUGE_BYTES, "1 MB"),
    ("count.scl", b"many\n999999999\n3/2\n", 0, "note 2 of 999999999"),
    ("size.kbm", b"999999999\n", 0, "size of the map"),
    ("huge.csv", b"", HUGE_BYTES, "8 MB"),
    ("long.csv", b"0,220\n1e9,220\n", 0, "60 s"),
    ("huge.vapar", b"", HUGE_BYTES, "64 MB"),
    ("header.vapar", struct.pack("<Q", 60 << 20), 61 << 20, "header is too large"),
    ("nested.vapar", struct.pack("<Q", 1 << 20) + b"[" * (1 << 20), 0, "damaged"),
    ("wide.vapar", model_header({"axes": [2**40, 2**40]}), 0, "impossible shape"),
    ("hollow.vapar", model_header({"axes": [0, 9]}), 0, "impossible shape"),
    ("many.vapar", model_header(dict.fromkeys(map(str, range(9_000)), (1,))), 0, "256 tensors"),
    ("huge.mid", midi_file(b""), HUGE_BYTES, "16 MB"),
    ("long.mid", midi_file(b"\xff\xff\xff\x7f\x90\x3c\x40", 1), 0, "24 hours"),
    ("busy.mid", midi_file(b"\0\xd0\0" + b"\0\0" * 3_000_001), 0, "3,000,000 events"),
    ("long.wav", wav_header(8_000, 1, HUGE_BYTES), HUGE_BYTES + 44, "2 hours"),
    ("endless.wav", wav_header(8_000, 1, 0), 5 << 30, "4 GB"),
    ("slow.wav", wav_header(1, 1, 999), 1_043, "sample rate is 1 Hz"),
    ("wide.wav", wav_header(8_000, 1_000, 9_000), 9_044, "1000 channels"),
]


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """Read every case in one limited process. Return each file's message, and the stderr."""
    if sys.platform != "linux":
        pytest.skip("the memory limit needs Linux")
    folder = tmp_path_factory.mktemp("limits")
    for name, start, size, _ in CASES:
        with (folder / name).open("wb") as file:
            file.write(start)
            file.truncate(size or len(start))
    command = [sys.executable, "-c", _READ_WITH_LIMITS, *(name for name, *_ in CASES)]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    for name, *_ in CASES:
        (folder / name).unlink()
    return dict(map(json.loads, result.stdout.splitlines())), result.stderr


@pytest.mark.parametrize(("name", "expected_error"), [(case[0], case[3]) for case in CASES])
def test_input_past_a_limit_is_refused(outcomes, name, expected_error):
    messages, stderr = outcomes
    assert name in messages, f"the reading process died: {stderr[-300:]}"
    assert expected_error in messages[name]
