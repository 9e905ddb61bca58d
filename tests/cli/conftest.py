import pytest
import soundfile
from mido import Message

from support import tone, write_midi
from vapar.cli import main


@pytest.fixture
def vapar(capsys, tmp_path, monkeypatch):
    """Run a command in a folder with a MIDI file and a recording: (status, output, remarks)."""
    monkeypatch.chdir(tmp_path)
    write_midi(
        "in.mid", Message("note_on", note=69, time=480), Message("note_off", note=69, time=480)
    )
    soundfile.write("in.wav", tone(60, rate_hz=44_100), 44_100)

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as error:
            status = error.code
        return status, *capsys.readouterr()

    return run
