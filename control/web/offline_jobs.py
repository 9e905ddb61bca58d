"""The studio's reconstructions, matches and generated notes, each with its spectrogram."""

import asyncio
import io
import struct
from pathlib import Path

import numpy as np
import soundfile
from aiohttp import FormData, web

from ...base import audio
from ...base.errors import VaparError
from ...engine.engine import whole_number
from ...models.analysis import spectrogram
from ...models.matching import time_limit
from ...patches import parameters, patch
from ...patches.values import finite_float, parse_number
from .. import subprocess_jobs
from ..context import ControlContext
from . import uploads

LONGEST_S = 60.0
_LONGEST_NOTE_S = 20.0
_RATE_HZ = 48_000
_COLUMNS = 600
_WAYS = {"contour": "--model", "fixed": "--model", "instrument": "--instrument"}
_VIBRATO = ("vibrato_cents", "vibrato_hz", "vibrato_delay_ms")


class Studio:
    """It does one thing at a time."""

    def __init__(self, stage: ControlContext) -> None:
        self._stage, self._turn = stage, asyncio.Lock()
        self._fence, self._command = stage.sandbox, stage.command

    def _model(self, request: web.Request) -> Path:
        return patch.find_model(request.query.get("model", ""), self._fence)

    async def reconstruct(self, request: web.Request) -> web.Response:
        if (way := request.query.get("way", "")) not in _WAYS:
            raise VaparError(f"the way must be one of {', '.join(_WAYS)}")
        options = [_WAYS[way], str(self._model(request))]
        if way == "fixed":
            options += ["--pitch", str(_number(request, "pitch"))]
        async with self._turn:
            with self._fence.temporary_folder() as name:
                folder = Path(name, "in")
                upload, original = await _receive(request, folder)
                made = Path(name, "made.wav")
                command = ["resynth", *options, "-o", str(made), "--", upload.name]
                await subprocess_jobs.run([*self._command, *command], folder)
                return _reply(original=original, made=await asyncio.to_thread(_shown, made))

    async def match(self, request: web.Request) -> web.Response:
        """To an upload or, with none, to what the microphone has just heard."""
        seconds = time_limit.clamp(_number(request, "seconds"))
        recent = None if request.body_exists else self._stage.recent_input()
        async with self._turn:
            with self._fence.temporary_folder() as name:
                if recent:
                    source = await asyncio.to_thread(recent.save, Path(name))
                    original = await asyncio.to_thread(_shown, source)
                else:
                    source, original = await _receive(request, Path(name, "in"))
                lines: list[str] = []
                path = await self._stage.matcher.match(source, seconds, Path(name), lines.append)
                made = await asyncio.to_thread(_shown, Path(name, "imitation.wav"))
        told = [line for line in lines if line.startswith(("Pitch", "The sound", "Matching"))]
        return _reply({"patch": str(path), "told": ". ".join(told)}, original=original, made=made)

    async def generate(self, request: web.Request) -> web.Response:
        key = whole_number(_number(request, "pitch"), "the pitch", 0, 127)
        seconds = min(max(_number(request, "seconds"), 0.05), _LONGEST_NOTE_S)
        command = ["render", "note.mid", "-o", "made.wav", "--patch", str(self._model(request))]
        for name in _VIBRATO:
            command += ["--set", f"{name}={parameters.find(name).clamp(_number(request, name))}"]
        async with self._turn:
            with self._fence.temporary_folder() as name:
                Path(name, "note.mid").write_bytes(_one_note(key, seconds))
                await subprocess_jobs.run([*self._command, *command], Path(name))
                return _reply(made=await asyncio.to_thread(_shown, Path(name, "made.wav")))


async def _receive(request: web.Request, folder: Path) -> tuple[Path, tuple[bytes, bytes]]:
    (upload,) = await uploads.receive(request, folder, uploads.RECORDING_BYTES, 1)
    try:
        return upload, await asyncio.to_thread(_shown, upload)
    except VaparError as error:
        raise VaparError(str(error).replace(str(upload), upload.name)) from error


def _number(request: web.Request, name: str) -> float:
    return finite_float(parse_number(request.query.get(name)), name)


def _one_note(key: int, seconds: float) -> bytes:
    """A MIDI file of 200 ticks a second."""
    high, low = divmod(round(200 * seconds), 128)
    track = bytes([0, 0x90, key, 100, 128 + high, low, 0x80, key, 0, 0, 0xFF, 0x2F, 0])
    return struct.pack(">4sI3H4sI", b"MThd", 6, 0, 1, 100, b"MTrk", len(track)) + track


def _shown(path: Path) -> tuple[bytes, bytes]:
    """As WAV, which every browser plays, and as rows of bytes from the top frequency down."""
    sound, rate_hz = audio.read_mono(path, max_duration_s=LONGEST_S)
    sound = audio.resample(sound, rate_hz, _RATE_HZ)
    soundfile.write(wav := io.BytesIO(), sound.clip(-1, 1), _RATE_HZ, "PCM_16", format="WAV")
    levels_db = spectrogram.compute_db(sound, _RATE_HZ, max(len(sound) / _RATE_HZ, 0.1), _COLUMNS)
    return wav.getvalue(), (255 * (1 - levels_db[::-1] / spectrogram.FLOOR_DB)).astype(
        np.uint8
    ).tobytes()


def _reply(texts: dict[str, str] | None = None, **sounds: tuple[bytes, bytes]) -> web.Response:
    form = FormData({"rows": str(spectrogram.ROWS), "top_hz": str(spectrogram.TOP_HZ)})
    form.add_fields(*(texts or {}).items())
    for name, (wav, picture) in sounds.items():
        form.add_field(name, wav, content_type="audio/wav", filename=f"{name}.wav")
        form.add_field(f"{name}_picture", picture, filename=name)
    return web.Response(body=form())
