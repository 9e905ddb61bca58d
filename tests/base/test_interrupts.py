"""Ctrl-C that arrives while a codec library is calling back into Python."""

import contextlib
import itertools
import signal

import pytest

from harness.formats.sound_variants import encode, encode_media
from support import RATE_HZ, tone
from vapar.base import audio, interrupts
from vapar.base.audio import file_view, writer

NOTE = tone(60, 3, levels=[0.3, 0.2])


@contextlib.contextmanager
def interrupting(owner, method, call):
    """Send Ctrl-C within this call of a method, counted from 0. Yield the counter of its calls."""
    original, calls = getattr(owner, method), itertools.count()

    def interrupted(*arguments):
        if next(calls) == call:
            signal.raise_signal(signal.SIGINT)
        return original(*arguments)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(owner, method, interrupted)
        yield calls
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


def assert_stops_in_any_call(owner, method, action):
    """Check that Ctrl-C stops an action in the first, a middle and the last call of a method."""
    with interrupting(owner, method, -1) as calls:
        action("whole")
    count = next(calls)
    for call in (0, count // 2, count - 1):
        with interrupting(owner, method, call), pytest.raises(KeyboardInterrupt):
            action("stopped")


@pytest.mark.parametrize("method", ["readinto", "seek"])
@pytest.mark.parametrize("kind", ["WAV", "FLAC", "MP3", "M4A"])
def test_ctrl_c_within_a_read_is_raised(tmp_path, kind, method):
    path = tmp_path / "in"
    path.write_bytes(encode_media(NOTE, "ipod") if kind == "M4A" else encode(NOTE, kind))
    assert_stops_in_any_call(file_view.FileView, method, lambda _: audio.read_mono(path))


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".ogg"])
def test_ctrl_c_within_a_write_is_raised_and_leaves_the_older_file(tmp_path, suffix):
    def write(name):
        with audio.open_writer(tmp_path / f"{name}{suffix}", RATE_HZ, 1) as file:
            file.write(NOTE[:RATE_HZ])
            file.sync_to_disk()

    (tmp_path / f"stopped{suffix}").write_text("older")
    assert_stops_in_any_call(writer._ErrorKeepingFile, "write", write)
    assert (tmp_path / f"stopped{suffix}").read_text() == "older"
    assert len(list(tmp_path.iterdir())) == 2


def test_a_deferred_request_to_terminate_runs_its_own_handler_once_after_the_block():
    events = []
    previous = signal.signal(signal.SIGTERM, lambda *_: events.append("handler"))
    with interrupts.deferred():
        signal.raise_signal(signal.SIGTERM)
        events.append("block")
    signal.signal(signal.SIGTERM, previous)
    assert events == ["block", "handler"]
