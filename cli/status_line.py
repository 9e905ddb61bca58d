"""The status line of `vapar play`."""

import contextlib
import shutil
import sys
import time

from ..control.context import ControlContext
from ..control.follower.follower import Follower
from ..engine import Engine
from ..patches.values import OFF, note_name
from . import console

_LOG_INTERVAL_S = 10.0


def key_text(engine: Engine, follower: Follower) -> str:
    """Return the tonic, with the scale in harmony mode, or "" if the key is unknown or unused.

    A question mark follows a scale that is only the likeliest.
    """
    harmonises = engine.get("accompany") == "harmony"
    if not (follower.tonic and (harmonises or engine.get("drone") != OFF)):
        return ""
    scale = f" {follower.scale}{'' if follower.is_scale_sure else '?'}" if harmonises else ""
    return note_name(follower.tonic) + scale + " (drone heard)" * follower.is_tonic_from_drone


def _singer_text(engine: Engine, follower: Follower) -> str:
    """Return the input's level, the sung note and the key, as part of the status line."""
    level_db, pitch = follower.level_and_pitch()
    level = "lost" if follower.input_lost else f"{level_db:.0f} dB"
    text = f"input {level:<7} sung {note_name(pitch) if pitch else '-':<6}"
    return f"{text} key {key}" if (key := key_text(engine, follower)) else text.rstrip()


class StatusLine:
    """The status of a live session on standard error, for the main thread.

    On a terminal the line is rewritten in place. In a log it is printed when it has changed, at
    most once every ten seconds.
    """

    def __init__(self, context: ControlContext) -> None:
        self._context, self._engine, self._follower = context, context.engine, context.follower
        self._input_lost, self._recorder_error, self._dropped_messages = False, "", 0
        self._song_index: int | None = None
        self._is_terminal = sys.stderr.isatty()
        self._shown_text = ""
        self._last_logged_s = -_LOG_INTERVAL_S

    def _status_text(self) -> str:
        """Return the status line as it stands now."""
        status = self._engine.status()
        text = "voices {voices:<4} load {load:<5.0%} xruns {xruns}".format(**status)
        text += f"   overruns {status['overruns']}" if status["overruns"] else ""
        text += f"   late envelopes {status['late']}" if status["late"] else ""
        text += f"   faulty voices {status['faults']}" if status["faults"] else ""
        text += f"   dropped messages {self._dropped_messages}" if self._dropped_messages else ""
        if self._context.live_session and self._context.live_session.device_lost:
            text += "   NO DEVICE"
        return text + (f"   {_singer_text(self._engine, self._follower)}" if self._follower else "")

    def _report_changes(self) -> None:
        """Print a message for any change of the song, the recorder's error or the input device."""
        programs, session = self._context.router.programs, self._context.live_session
        with self._context.router.commands.lock:
            song_index, songs = programs.song_index, programs.songs
        if song_index != self._song_index and song_index is not None:
            self._song_index = song_index
            self.notify(f"Song {song_index + 1}: {songs[song_index].name}")
        recorder = session and session.recorder
        if (error := recorder.error if recorder else "") != self._recorder_error:
            self._recorder_error = error
            if error:
                self.notify(f"Recording has stopped: {error}.")
        if self._follower and self._follower.input_lost != self._input_lost:
            self._input_lost = not self._input_lost
            self.notify(
                "The input device has stopped." if self._input_lost else "The input is back."
            )

    def update(self, dropped_messages: int) -> None:
        """Refresh the line, given the number of OSC messages that have been dropped so far."""
        self._dropped_messages = dropped_messages
        self._report_changes()
        text = self._status_text()
        if self._is_terminal:
            self._overwrite(text)
        elif text != self._shown_text and time.monotonic() - self._last_logged_s >= _LOG_INTERVAL_S:
            console.notify(text)
            self._shown_text, self._last_logged_s = text, time.monotonic()

    def notify(self, text: str) -> None:
        """Print a message on a line of its own, above the status."""
        if self._is_terminal:
            self._overwrite("")
        console.notify(text)

    def close(self) -> None:
        """Print the final status as a line that stays."""
        self.notify(self._status_text())

    def _overwrite(self, text: str) -> None:
        """Replace the terminal's current line with the text."""
        text = text[: shutil.get_terminal_size().columns - 1]  # A wrapped line would scroll.
        with contextlib.suppress(OSError):
            print(f"\r{text:<{len(self._shown_text)}}\r", end="", file=sys.stderr, flush=True)
        self._shown_text = text
