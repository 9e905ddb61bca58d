"""The display updates for one panel. A panel asks for each one, so none queues for a slow panel."""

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
from .sockets import WebSocketClient
from .training import TrainingJob

_MIN_INTERVAL_S = 1 / 30


class PanelUpdates:
    """Answers one panel's requests for an update, on the web server's thread.

    Every update has the status, the meters and the open view's data. It has the rest only where
    that has changed since the last update.
    """

    def __init__(
        self, client: WebSocketClient, context: ControlContext, training: TrainingJob
    ) -> None:
        self._client, self._context, self._training = client, context, training
        self._commands, self._parts = commands_of(context.engine), parts_of(context.engine)
        self._requested = asyncio.Event()
        self._part_index, self._view, self._axes = 0, "", [0, 1]
        self._sent_change_count, self._sent_reading_count = -1, 0
        self._sent_values: dict[str, Value] = {}
        self._sent_patch: Patch | None = None
        self._sent_session: dict[str, Any] = {}

    def handle_request(self, request: dict[str, Any]) -> None:
        """Take a request for an update, which names a part, a view and the map's two axes."""
        part_index = whole_number(request.get("part"), "the part", 1, PARTS) - 1
        if not isinstance(axes := request.get("axes"), list) or len(axes) != 2:
            raise VaparError("a frame needs two axes")
        self._axes = [whole_number(axis, "an axis", 0, telemetry.MAP_AXES - 1) for axis in axes]
        if part_index != self._part_index:
            self._part_index = part_index
            self._sent_change_count, self._sent_values, self._sent_patch = -1, {}, None
        self._view = str(request.get("view"))
        self._requested.set()

    async def run(self) -> None:
        """Send an update after each request, at most 30 times a second, until cancelled."""
        while await self._requested.wait():
            self._requested.clear()
            self._client.send(json.dumps(self._next_update(), separators=(",", ":")))
            await asyncio.sleep(_MIN_INTERVAL_S)

    def _next_update(self) -> dict[str, Any]:
        """Return the next update, and record what it holds as sent."""
        context, part_index = self._context, self._part_index
        update = {
            "part": part_index + 1,
            "status": context.engine.status(),
            "meters": self._commands.meters(),
        }
        if self._sent_change_count != self._parts.changes:
            self._sent_change_count, previous = self._parts.changes, self._sent_values
            self._sent_values = values = dict(self._parts.values[part_index])
            update["values"] = {n: value for n, value in values.items() if previous.get(n) != value}
        if (patch := self._parts.patches[part_index]) is not self._sent_patch:
            update["patch"] = _describe_patch(patch)
            if not self._sent_patch or _model_of(self._sent_patch) is not _model_of(patch):
                update["space"] = telemetry.latent_map(patch)
            self._sent_patch = patch
        if (session := self._describe_session()) != self._sent_session:
            update["stage"] = self._sent_session = session
        if self._view == "play":
            update["voices"] = telemetry.voices(self._commands, part_index, patch, self._axes)
        elif self._view == "sing" and context.follower:
            update["singing"], self._sent_reading_count = telemetry.singing(
                context.follower, self._sent_reading_count
            )
        return update

    def _describe_session(self) -> dict[str, Any]:
        """Return the state of the parts, songs, recorder, devices, MIDI learn and training."""
        live_session, router = self._context.live_session, self._context.router
        recorder = live_session and live_session.recorder
        return {
            "parts": [patch.name for patch in self._parts.patches],
            "songs": [song.name for song in router.programs.songs],
            "song": router.programs.song_index,
            "recording": recorder and recorder.path.name,
            "lost": bool(live_session and live_session.device_lost),
            "follows": bool(self._context.follower),
            "listens": self._context.has_input,
            "learning": router.learner.requests.get(self._part_index, ({},))[0].get("to"),
            "training": self._training.report(),
        }


def _model_of(patch: Patch) -> object:
    """Return a patch's model of any kind, or None if it has none."""
    return patch.voice_model


def _describe_patch(patch: Patch) -> dict[str, Any]:
    """Return what the panel shows of a patch, apart from its parameter values."""
    return {
        "name": patch.name,
        "voice": patch.voice,
        "description": patch.description,
        "credits": patch.credits,
        "files": {key: file.name for key, file in patch.files.items()},
        "mappings": [mapping[:2] for mapping in patch.controllers],
        "routes": [route[:2] for route in patch.modulation],
    }
