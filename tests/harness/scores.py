"""Writing MIDI files from timed messages, and rendering them with the `vapar` command."""

import contextlib
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np
import soundfile

from vapar.cli import main

# An event is a time in seconds, with a message's bytes or a meta event.
Event = tuple[float, Sequence[int] | mido.MetaMessage]
GM_RESET: Event = (0, [0xF0, 0x7E, 0x7F, 0x09, 0x01, 0xF7])
_TICKS_PER_S = 960


class Rendered(NamedTuple):
    """A render's mono sound, and what the command printed."""

    sound: np.ndarray
    out: str
    err: str


def note(
    start_s: float, end_s: float, key: int, velocity: int = 90, channel: int = 1
) -> list[Event]:
    """Return a note's two events. Channels count from 1."""
    return [(start_s, [0x8F + channel, key, velocity]), (end_s, [0x7F + channel, key, 64])]


def meta(kind: str, **fields: object) -> Event:
    """Return a meta event at time 0."""
    return 0, mido.MetaMessage(kind, **fields)


def write_score(path: Path, *tracks: Iterable[Event]) -> Path:
    """Write a type 1 file. Events of one time stay in the order in which they are given."""
    file = mido.MidiFile()
    for events in tracks:
        track, last_tick = file.add_track(), 0
        for time_s, data in sorted(events, key=lambda event: round(event[0] * _TICKS_PER_S)):
            message = data if isinstance(data, mido.MetaMessage) else mido.Message.from_bytes(data)
            tick = round(time_s * _TICKS_PER_S)
            track.append(message.copy(time=tick - last_tick))
            last_tick = tick
    file.save(path)
    return path


def render_score(score: Path, *options: object) -> Rendered:
    """Run `vapar render` into a file beside the score."""
    out, err, path = io.StringIO(), io.StringIO(), score.with_suffix(".wav")
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main(["render", str(score), "-o", str(path), *map(str, options)])
    assert status == 0, err.getvalue()
    return Rendered(soundfile.read(path)[0].mean(axis=1), out.getvalue(), err.getvalue())
