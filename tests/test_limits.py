"""Input past a limit is refused by name, in a process with little memory and little time."""

import json
import struct
import subprocess
import sys

import pytest

pytest.importorskip("resource")

_CAPPED = """
import json, os, resource, sys, time
from pathlib import Path
from vapar.control.midi.file import MidiFile
from vapar.engine import VaparError
from vapar.models import audio
from vapar.patches import courses, patch, scala, songs

read = {
    ".mid": lambda path: MidiFile(path).summary(),
    ".scl": lambda path: scala.read(path, None),
    ".kbm": lambda path: scala.read(None, path),
    ".csv": courses.read_contour,
    ".songs": lambda path: songs.read_set_list(path, patch.Reader()),
    ".wav": audio.read_mono,
}
mapped = int(open("/proc/self/statm").read().split()[0]) * os.sysconf("SC_PAGESIZE")
resource.setrlimit(resource.RLIMIT_AS, (mapped + (300 << 20), -1))
for path in map(Path, sys.argv[1:]):
    resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 30, -1))
    try:
        read.get(path.suffix, patch.load)(path)
        said = "taken"
    except VaparError as error:
        said = str(error)
    print(json.dumps([path.name, said]), flush=True)
"""
HUGE = 3 << 30  # in a sparse file


def midi(track, division=96):
    return struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, division, b"MTrk", len(track)) + track


def model(tensors):
    facts = {"format": "vapar", "format_version": "1", "kind": "inet"}
    shapes = {k: {"dtype": "F32", "shape": v, "data_offsets": [0, 0]} for k, v in tensors.items()}
    header = json.dumps({"__metadata__": facts, **shapes}).encode()
    return struct.pack("<Q", len(header)) + header


def wav(rate, channels, size):
    form = struct.pack("<IHHIIHH", 16, 1, channels, rate, rate * channels, channels, 8)
    return (
        b"RIFF"
        + struct.pack("<I", 36 + size)
        + b"WAVEfmt "
        + form
        + b"data"
        + struct.pack("<I", size)
    )


def bomb(levels):
    rows = (f"a{n}: &a{n} [{', '.join([f'*a{n - 1}' if n else 'x'] * 9)}]" for n in range(levels))
    return "\n".join(rows).encode()


def merges(levels):
    rows = (f"a{n}: &a{n} {{<<: [*a{n - 1}, *a{n - 1}], k{n}: x}}" for n in range(1, levels))
    return "\n".join(["a0: &a0 {k: x}", *rows]).encode()


# The name, how it starts, its size, and words of the refusal.
CASES = [
    ("huge.yaml", b"", HUGE, "1 MB"),
    ("deep.yaml", b"[" * 500_000, 0, "nest"),
    ("indented.yaml", b"- " * 400_000, 0, "16 deep"),
    ("aliases.yaml", bomb(14), 0, "400000 values"),
    ("merges.yaml", merges(9_000), 0, "400000 values"),
    ("loop.yaml", b"a: &a [*a]", 0, "names nothing"),
    ("dense.yaml", b"[" + b"0," * 500_000 + b"0]", 0, "400000 values"),
    ("many.songs", b"songs:\n" + b"- bell\n" * 2_000, 0, "1024"),
    ("huge.scl", b"", HUGE, "1 MB"),
    ("count.scl", b"many\n999999999\n3/2\n", 0, "note 2 of 999999999"),
    ("size.kbm", b"999999999\n", 0, "size of the map"),
    ("huge.csv", b"", HUGE, "8 MB"),
    ("long.csv", b"0,220\n1e9,220\n", 0, "60 s"),
    ("huge.vapar", b"", HUGE, "64 MB"),
    ("header.vapar", struct.pack("<Q", 60 << 20), 61 << 20, "header is too large"),
    ("nested.vapar", struct.pack("<Q", 1 << 20) + b"[" * (1 << 20), 0, "damaged"),
    ("wide.vapar", model({"axes": [2**40, 2**40]}), 0, "impossible shape"),
    ("hollow.vapar", model({"axes": [0, 9]}), 0, "impossible shape"),
    ("many.vapar", model(dict.fromkeys(map(str, range(9_000)), (1,))), 0, "256 tensors"),
    ("huge.mid", midi(b""), HUGE, "16 MB"),
    ("long.mid", midi(b"\xff\xff\xff\x7f\x90\x3c\x40", 1), 0, "24 hours"),
    ("busy.mid", midi(b"\0\xd0\0" + b"\0\0" * 3_000_001), 0, "3,000,000 events"),
    ("long.wav", wav(8_000, 1, HUGE), HUGE + 44, "2 hours"),
    ("endless.wav", wav(8_000, 1, 0), 5 << 30, "4 GB"),
    ("slow.wav", wav(1, 1, 999), 1_043, "sample rate is 1 Hz"),
    ("wide.wav", wav(8_000, 1_000, 9_000), 9_044, "1000 channels"),
]


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("caps memory in Linux's way")
    folder = tmp_path_factory.mktemp("limits")
    for name, start, size, _ in CASES:
        with (folder / name).open("wb") as file:
            file.write(start)
            file.truncate(size or len(start))
    command = [sys.executable, "-c", _CAPPED, *(name for name, *_ in CASES)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    for name, *_ in CASES:
        (folder / name).unlink()
    return dict(map(json.loads, done.stdout.splitlines())), done.stderr


@pytest.mark.parametrize(("name", "words"), [(case[0], case[3]) for case in CASES])
def test_input_past_a_limit_is_refused(said, name, words):
    assert words in said[0].get(name, f"it died: {said[1][-300:]}")
