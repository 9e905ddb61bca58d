import struct
import tracemalloc

import pytest

from harness import midi_corpus
from vapar.control.midi.file import MidiFile
from vapar.engine import VaparError

NOTE, END = "00 90 3c 40", "00 ff 2f 00"
A_BEAT_ON = "60 90 3e 40"


def chunk(name, data):
    return struct.pack(">4sI", name, len(data)) + data


def smf(*tracks, kind=1, division=96, extra=b""):
    header = chunk(b"MThd", struct.pack(">HHh", kind, len(tracks), division))
    return header + extra + b"".join(chunk(b"MTrk", bytes.fromhex(track)) for track in tracks)


def riff(data):
    chunks = b"RMID" + b"DISP\3\0\0\0abc\0" + b"data" + struct.pack("<I", len(data)) + data
    return b"RIFF" + struct.pack("<I", len(chunks)) + chunks


@pytest.fixture
def note_times(tmp_path):
    def read(data):
        (tmp_path / "in.mid").write_bytes(data)
        items = MidiFile(tmp_path / "in.mid")
        return [at_s for at_s, item in items if isinstance(item, bytes) and item[0] == 0x90]

    return read


GOOD = {
    "type 0": (smf(NOTE + A_BEAT_ON + END, kind=0), [0, 0.5]),
    "a tempo track": (smf("60 ff 51 03 0f4240" + END, A_BEAT_ON * 2 + END), [0.5, 1.5]),
    "type 2": (smf("00 ff 51 03 0f4240" + A_BEAT_ON + END, A_BEAT_ON + END, kind=2), [1, 1.5]),
    "SMPTE": (smf("00 ff 51 03 0f4240 83 74 90 3c 40" + END, division=-25 * 256 + 40), [0.5]),
    "drop frames": (smf("1e 90 3c 40" + END, division=-29 * 256 + 1), [1.001]),
    "status over a meta event": (smf(NOTE + "00 ff 01 01 41 60 3e 40" + END), [0, 0.5]),
    "status over an exclusive": (smf(NOTE + "00 f0 02 7d f7 60 3e 40" + END), [0, 0.5]),
    "an unknown chunk": (smf(A_BEAT_ON + END, extra=chunk(b"XFIH", b"MTrk!")), [0.5]),
    "RIFF": (riff(smf(A_BEAT_ON + END)), [0.5]),
    "lyrics in any encoding": (smf("00 ff 05 03 e9 ff 00" + A_BEAT_ON + END), [0.5]),
    "an impossible key signature": (smf("00 ff 59 02 13 ff" + A_BEAT_ON + END), [0.5]),
    "no end of track": (smf(A_BEAT_ON), [0.5]),
    "padding": (smf(A_BEAT_ON + END) + b"\x1a" * 40, [0.5]),
}


@pytest.mark.parametrize(("data", "times_s"), GOOD.values(), ids=GOOD)
def test_notes_come_at_their_times(note_times, data, times_s):
    assert note_times(data) == pytest.approx(times_s)


DAMAGED = {
    "empty": b"",
    "not a MIDI file": b"RIFF....WAVEfmt ",
    "within its header": smf()[:10],
    "within track 1": smf(NOTE + A_BEAT_ON + END)[:-6],
    "1 of its 2 tracks": smf(END, END)[:-12],
    "division is zero": smf(END, division=0),
    "no status": smf("00 3c 40" + END),
    "overlong number": smf("ff ff ff ff 00" + END),
    "broken message": smf("00 90 3c 90" + END),
}


@pytest.mark.parametrize(("words", "data"), DAMAGED.items(), ids=DAMAGED)
def test_damage_is_named(note_times, words, data):
    with pytest.raises(VaparError, match=words):
        note_times(data)


def test_dense_bends_are_read_in_constant_memory(tmp_path):
    (tmp_path / "in.mid").write_bytes(smf(NOTE + "01 e0 00 41" * 96_000 + END))
    tracemalloc.start()
    seconds = MidiFile(tmp_path / "in.mid").summary().length_s
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert seconds == pytest.approx(500)
    assert peak < 50_000


@pytest.mark.parametrize("name", midi_corpus.CHECKS)
def test_a_public_test_file_plays_as_its_text_says(recordings, dull_patch, name):
    assert midi_corpus.plays_as_described(name, dull_patch)
