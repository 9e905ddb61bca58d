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

_LOG_EVERY_S = 10.0


def key_text(engine: Engine, follower: Follower) -> str:
    """As much of the key as is in use and known."""
    harmonises = engine.get("accompany") == "harmony"
    if not (follower.tonic and (harmonises or engine.get("drone") != OFF)):
        return ""
    return note_name(follower.tonic) + f" {follower.scale}" * harmonises


def _singer_text(engine: Engine, follower: Follower) -> str:
    level_db, pitch = follower.level_and_pitch()
    level = "lost" if follower.input_lost else f"{level_db:.0f} dB"
    text = f"input {level:<7} sung {note_name(pitch) if pitch else '-':<6}"
    return f"{text} key {key}" if (key := key_text(engine, follower)) else text.rstrip()


class StatusLine:
    """Rewritten in place on a terminal. In a log it is a line now and then, when it has changed."""

    def __init__(self, stage: ControlContext) -> None:
        self._stage, self._engine, self._follower = stage, stage.engine, stage.follower
        self._lost, self._problem, self._dropped = False, "", 0
        self._song: int | None = None
        self._in_place = sys.stderr.isatty()
        self._shown = ""
        self._shown_s = -_LOG_EVERY_S

    def _text(self) -> str:
        status = self._engine.status()
        text = "voices {voices:<4} load {load:<5.0%} xruns {xruns}".format(**status)
        text += f"   late envelopes {status['late']}" if status["late"] else ""
        text += f"   dropped messages {self._dropped}" if self._dropped else ""
        text += (
            "   NO DEVICE"
            if self._stage.live_session and self._stage.live_session.device_lost
            else ""
        )
        return text + (f"   {_singer_text(self._engine, self._follower)}" if self._follower else "")

    def _tell_changes(self) -> None:
        programs, performance = self._stage.router.programs, self._stage.live_session
        with self._stage.router.link.lock:
            place, songs = programs.song_index, programs.songs
        if place != self._song and place is not None:
            self._song = place
            self.tell(f"Song {place + 1}: {songs[place].name}")
        recorder = performance and performance.recorder
        if (problem := recorder.error if recorder else "") != self._problem:
            self._problem = problem
            if problem:
                self.tell(f"Recording has stopped: {problem}.")
        if self._follower and self._follower.input_lost != self._lost:
            self._lost = not self._lost
            self.tell("The input device has stopped." if self._lost else "The input is back.")

    def update(self, dropped: int) -> None:
        self._dropped = dropped
        self._tell_changes()
        text = self._text()
        if self._in_place:
            self._overwrite(text)
        elif text != self._shown and time.monotonic() - self._shown_s >= _LOG_EVERY_S:
            console.tell(text)
            self._shown, self._shown_s = text, time.monotonic()

    def tell(self, text: str) -> None:
        """A line of its own, above the status."""
        if self._in_place:
            self._overwrite("")
        console.tell(text)

    def close(self) -> None:
        self.tell(self._text())

    def _overwrite(self, text: str) -> None:
        text = text[: shutil.get_terminal_size().columns - 1]  # a wrapped line would scroll
        with contextlib.suppress(OSError):
            print(f"\r{text:<{len(self._shown)}}\r", end="", file=sys.stderr, flush=True)
        self._shown = text
