"""Reading Standard MIDI Files."""

import struct
import tracemalloc

import pytest

from harness.formats import midi_corpus
from vapar.control.score.file import Message, MidiFile
from vapar.control.score.survey import survey
from vapar.engine import VaparError

NOTE, END = "00 90 3c 40", "00 ff 2f 00"
NOTE_AFTER_A_BEAT = "60 90 3e 40"


def chunk(name, data):
    """Return a chunk of a MIDI file, with its header."""
    return struct.pack(">4sI", name, len(data)) + data


def smf(*tracks, file_type=1, division=96, extra=b""):
    """Return a Standard MIDI File of tracks in hexadecimal, with `extra` bytes before them."""
    header = chunk(b"MThd", struct.pack(">HHh", file_type, len(tracks), division))
    return header + extra + b"".join(chunk(b"MTrk", bytes.fromhex(track)) for track in tracks)


def riff(data):
    """Return a MIDI file in a RIFF wrapper, after a chunk of odd length."""
    chunks = b"RMID" + b"DISP\3\0\0\0abc\0" + b"data" + struct.pack("<I", len(data)) + data
    return b"RIFF" + struct.pack("<I", len(chunks)) + chunks


@pytest.fixture
def note_times(tmp_path):
    """Return a function from a file's bytes to the times in seconds of its note-ons."""

    def read(data):
        (tmp_path / "in.mid").write_bytes(data)
        items = MidiFile(tmp_path / "in.mid")
        return [time_s for time_s, item in items if isinstance(item, Message) and item.is_note_on]

    return read


VALID_FILES = {
    "type 0": (smf(NOTE + NOTE_AFTER_A_BEAT + END, file_type=0), [0, 0.5]),
    "a tempo track": (smf("60 ff 51 03 0f4240" + END, NOTE_AFTER_A_BEAT * 2 + END), [0.5, 1.5]),
    "type 2": (
        smf("00 ff 51 03 0f4240" + NOTE_AFTER_A_BEAT + END, NOTE_AFTER_A_BEAT + END, file_type=2),
        [1, 1.5],
    ),
    "SMPTE": (smf("00 ff 51 03 0f4240 83 74 90 3c 40" + END, division=-25 * 256 + 40), [0.5]),
    "drop frames": (smf("1e 90 3c 40" + END, division=-29 * 256 + 1), [1.001]),
    "status over a meta event": (smf(NOTE + "00 ff 01 01 41 60 3e 40" + END), [0, 0.5]),
    "status over an exclusive": (smf(NOTE + "00 f0 02 7d f7 60 3e 40" + END), [0, 0.5]),
    "an unknown chunk": (smf(NOTE_AFTER_A_BEAT + END, extra=chunk(b"XFIH", b"MTrk!")), [0.5]),
    "RIFF": (riff(smf(NOTE_AFTER_A_BEAT + END)), [0.5]),
    "lyrics in any encoding": (smf("00 ff 05 03 e9 ff 00" + NOTE_AFTER_A_BEAT + END), [0.5]),
    "an impossible key signature": (smf("00 ff 59 02 13 ff" + NOTE_AFTER_A_BEAT + END), [0.5]),
    "no end of track": (smf(NOTE_AFTER_A_BEAT), [0.5]),
    "padding": (smf(NOTE_AFTER_A_BEAT + END) + b"\x1a" * 40, [0.5]),
}


@pytest.mark.parametrize(("data", "times_s"), VALID_FILES.values(), ids=VALID_FILES)
def test_notes_come_at_their_times(note_times, data, times_s):
    assert note_times(data) == pytest.approx(times_s)


# Each key is a part of the error message that its file must cause.
DAMAGED_FILES = {
    "empty": b"",
    "not a MIDI file": b"RIFF....WAVEfmt ",
    "within its header": smf()[:10],
    "within track 1": smf(NOTE + NOTE_AFTER_A_BEAT + END)[:-6],
    "1 of its 2 tracks": smf(END, END)[:-12],
    "division is zero": smf(END, division=0),
    "no status": smf("00 3c 40" + END),
    "overlong number": smf("ff ff ff ff 00" + END),
    "broken message": smf("00 90 3c 90" + END),
}


@pytest.mark.parametrize(("message", "data"), DAMAGED_FILES.items(), ids=DAMAGED_FILES)
def test_the_error_says_how_a_file_is_damaged(note_times, message, data):
    with pytest.raises(VaparError, match=message):
        note_times(data)


def test_dense_bends_are_read_in_constant_memory(tmp_path):
    (tmp_path / "in.mid").write_bytes(smf(NOTE + "01 e0 00 41" * 96_000 + END))
    tracemalloc.start()
    seconds = survey(MidiFile(tmp_path / "in.mid")).length_s
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert seconds == pytest.approx(500)
    assert peak_bytes < 50_000


@pytest.mark.parametrize("name", midi_corpus.CHECKS)
def test_a_public_test_file_plays_as_its_text_says(recordings, dull_patch, name):
    assert midi_corpus.plays_as_described(name, dull_patch)
