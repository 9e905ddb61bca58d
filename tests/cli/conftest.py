"""The fixture that runs commands within the tests' process."""

import pytest
import soundfile
from mido import Message

from support import tone, write_midi
from vapar.cli import main


@pytest.fixture
def vapar(capsys, tmp_path, monkeypatch):
    """Return a function that runs a command line and returns its status, stdout and stderr.

    The working folder is a temporary one. It holds `in.mid`, with an A4 from 0.5 to 1 s, and
    `in.wav`, with a second of C4.
    """
    monkeypatch.chdir(tmp_path)
    write_midi(
        "in.mid", Message("note_on", note=69, time=480), Message("note_off", note=69, time=480)
    )
    soundfile.write("in.wav", tone(60, rate_hz=44_100), 44_100)

    def run(line):
        """Run a command line, which is split at spaces."""
        try:
            status = main(line.split())
        except SystemExit as error:
            status = error.code
        return status, *capsys.readouterr()

    return run
