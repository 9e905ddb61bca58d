"""What one panel is shown. It asks for each frame, so a slow one never has any queued up."""

import asyncio
import json
from typing import Any

from ...base.errors import VaparError
from ...engine.engine import commands_of, parts_of, whole_number
from ...patches.parameters import PARTS
from ...patches.patch import Patch
from ...patches.values import Value
from ..context import ControlContext
from . import telemetry
from .sockets import Socket
from .training import Training

_EVERY_S = 1 / 30


class Frames:
    """A frame has the meters and the present view, and of the rest only what has changed."""

    def __init__(self, socket: Socket, stage: ControlContext, training: Training) -> None:
        self._socket, self._stage, self._training = socket, stage, training
        self._link, self._parts = commands_of(stage.engine), parts_of(stage.engine)
        self._asked = asyncio.Event()
        self._part, self._view, self._axes = 0, "", [0, 1]
        self._changes, self._sung = -1, 0
        self._values: dict[str, Value] = {}
        self._patch: Patch | None = None
        self._stage_told: dict[str, Any] = {}

    def take(self, order: dict[str, Any]) -> None:
        part = whole_number(order.get("part"), "the part", 1, PARTS) - 1
        if not isinstance(axes := order.get("axes"), list) or len(axes) != 2:
            raise VaparError("a frame needs two axes")
        self._axes = [whole_number(axis, "an axis", 0, telemetry.MAP_AXES - 1) for axis in axes]
        if part != self._part:
            self._part, self._changes, self._values, self._patch = part, -1, {}, None
        self._view = str(order.get("view"))
        self._asked.set()

    async def run(self) -> None:
        while await self._asked.wait():
            self._asked.clear()
            self._socket.send(json.dumps(self._frame(), separators=(",", ":")))
            await asyncio.sleep(_EVERY_S)

    def _frame(self) -> dict[str, Any]:
        stage, part = self._stage, self._part
        frame = {"part": part + 1, "status": stage.engine.status(), "meters": self._link.meters()}
        if self._changes != self._parts.changes:
            self._changes, old = self._parts.changes, self._values
            self._values = dict(self._parts.values[part])
            frame["values"] = {n: v for n, v in self._values.items() if old.get(n) != v}
        if (patch := self._parts.patches[part]) is not self._patch:
            frame["patch"] = _described(patch)
            if not self._patch or _model(self._patch) is not _model(patch):
                frame["space"] = telemetry.space(patch)
            self._patch = patch
        if (now := self._of_stage()) != self._stage_told:
            frame["stage"] = self._stage_told = now
        if self._view == "play":
            frame["voices"] = telemetry.voices(self._link, part, patch, self._axes)
        elif self._view == "sing" and stage.follower:
            frame["singing"], self._sung = telemetry.singing(stage.follower, self._sung)
        return frame

    def _of_stage(self) -> dict[str, Any]:
        performance, desk = self._stage.live_session, self._stage.router
        recorder, learning = performance and performance.recorder, desk.cc_map.learning
        return {
            "parts": [patch.name for patch in self._parts.patches],
            "songs": [song.name for song in desk.programs.songs],
            "song": desk.programs.song_index,
            "recording": recorder and recorder.path.name,
            "lost": bool(performance and performance.device_lost),
            "follows": bool(self._stage.follower),
            "listens": self._stage.has_input,
            "learning": learning.get(self._part, ({},))[0].get("to"),
            "training": self._training.report(),
        }


def _model(patch: Patch) -> object:
    return patch.model or patch.spectra


def _described(patch: Patch) -> dict[str, Any]:
    return {
        "name": patch.name,
        "voice": patch.voice,
        "description": patch.description,
        "credits": patch.credits,
        "files": {key: file.name for key, file in patch.files.items()},
        "mappings": [mapping[:2] for mapping in patch.controllers],
        "routes": [route[:2] for route in patch.modulation],
    }
