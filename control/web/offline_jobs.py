"""The offline jobs of the panel's studio: resynthesis, FM matching and rendering one note.

Each job runs as a `vapar` command, and responds with its sounds and their spectrograms.
"""

import asyncio
import io
import struct
from pathlib import Path
from typing import NamedTuple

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

MAX_RECORDING_S = 60.0
_MAX_NOTE_S = 20.0
_PREVIEW_RATE_HZ = 48_000
_SPECTROGRAM_COLUMNS = 600
# For each method of resynthesis, the option of `vapar resynth` that takes the model.
_MODEL_OPTIONS = {"contour": "--model", "fixed": "--model", "instrument": "--instrument"}
_VIBRATO_PARAMETERS = ("vibrato_cents", "vibrato_hz", "vibrato_delay_ms")


class _Preview(NamedTuple):
    """A sound in the forms that the panel plays and draws."""

    wav: bytes  # 16-bit mono, which every browser plays
    spectrogram: bytes  # one byte a pixel, in rows from the top frequency down


class OfflineJobs:
    """The HTTP handlers of the jobs, which run one at a time."""

    def __init__(self, context: ControlContext) -> None:
        self._context, self._lock = context, asyncio.Lock()
        self._sandbox, self._vapar_command = context.sandbox, context.command

    async def reconstruct(self, request: web.Request) -> web.Response:
        """Resynthesize an uploaded recording with a model."""
        if (method := request.query.get("way", "")) not in _MODEL_OPTIONS:
            raise VaparError(f"the way must be one of {', '.join(_MODEL_OPTIONS)}")
        options = [_MODEL_OPTIONS[method], str(self._model_path(request))]
        if method == "fixed":
            options += ["--pitch", str(_query_number(request, "pitch"))]
        async with self._lock:
            with self._sandbox.temporary_folder() as scratch:
                upload_folder, output = Path(scratch, "in"), Path(scratch, "made.wav")
                upload, original = await _receive_recording(request, upload_folder)
                arguments = ["resynth", *options, "-o", str(output), "--", upload.name]
                await subprocess_jobs.run([*self._vapar_command, *arguments], upload.parent)
                result = await asyncio.to_thread(_preview, output)
        return _form_response(original=original, made=result)

    async def match(self, request: web.Request) -> web.Response:
        """Match an FM patch to an upload or, with none, to the last seconds of the audio input."""
        search_s = time_limit.clamp(_query_number(request, "seconds"))
        recent_input = None if request.body_exists else self._context.recent_input()
        async with self._lock:
            with self._sandbox.temporary_folder() as scratch:
                if recent_input:
                    recording = await asyncio.to_thread(recent_input.save, Path(scratch))
                    original = await asyncio.to_thread(_preview, recording)
                else:
                    recording, original = await _receive_recording(request, Path(scratch, "in"))
                lines: list[str] = []
                matcher = self._context.matcher
                patch_path = await matcher.match(recording, search_s, Path(scratch), lines.append)
                result = await asyncio.to_thread(_preview, Path(scratch, "imitation.wav"))
        summary = [line for line in lines if line.startswith(("Pitch", "The sound", "Matching"))]
        fields = {"patch": str(patch_path), "told": ". ".join(summary)}
        return _form_response(fields, original=original, made=result)

    async def generate(self, request: web.Request) -> web.Response:
        """Render one note of a model, with the pitch, length and vibrato that the query gives."""
        key = whole_number(_query_number(request, "pitch"), "the pitch", 0, 127)
        duration_s = min(max(_query_number(request, "seconds"), 0.05), _MAX_NOTE_S)
        model_path = self._model_path(request)
        arguments = ["render", "note.mid", "-o", "made.wav", "--patch", str(model_path)]
        for name in _VIBRATO_PARAMETERS:
            value = parameters.find(name).clamp(_query_number(request, name))
            arguments += ["--set", f"{name}={value}"]
        async with self._lock:
            with self._sandbox.temporary_folder() as scratch:
                Path(scratch, "note.mid").write_bytes(_one_note_midi_file(key, duration_s))
                await subprocess_jobs.run([*self._vapar_command, *arguments], Path(scratch))
                result = await asyncio.to_thread(_preview, Path(scratch, "made.wav"))
        return _form_response(made=result)

    def _model_path(self, request: web.Request) -> Path:
        """Return the file, within the sandbox, of the model that the query names."""
        return patch.find_model(request.query.get("model", ""), self._sandbox)


async def _receive_recording(request: web.Request, folder: Path) -> tuple[Path, _Preview]:
    """Save one uploaded recording in a new folder. Return its path and its preview."""
    (upload,) = await uploads.receive(request, folder, uploads.MAX_RECORDING_BYTES, 1)
    try:
        return upload, await asyncio.to_thread(_preview, upload)
    except VaparError as error:
        # The user knows the file by its name, and not by its path in the scratch folder.
        raise VaparError(str(error).replace(str(upload), upload.name)) from error


def _query_number(request: web.Request, name: str) -> float:
    """Return a finite number from the query string, or raise VaparError."""
    return finite_float(parse_number(request.query.get(name)), name)


def _one_note_midi_file(key: int, duration_s: float) -> bytes:
    """Return a MIDI file of one note. At the default tempo it has 200 MIDI ticks a second."""
    high, low = divmod(round(200 * duration_s), 128)  # the two bytes of the note-off's delta time
    track = bytes([0, 0x90, key, 100, 128 + high, low, 0x80, key, 0, 0, 0xFF, 0x2F, 0])
    return struct.pack(">4sI3H4sI", b"MThd", 6, 0, 1, 100, b"MTrk", len(track)) + track


def _preview(path: Path) -> _Preview:
    """Read a sound file, and return its preview."""
    sound, rate_hz = audio.read_mono(path, max_duration_s=MAX_RECORDING_S)
    sound = audio.resample(sound, rate_hz, _PREVIEW_RATE_HZ)
    wav = io.BytesIO()
    soundfile.write(wav, sound.clip(-1, 1), _PREVIEW_RATE_HZ, "PCM_16", format="WAV")
    duration_s = max(len(sound) / _PREVIEW_RATE_HZ, 0.1)
    levels_db = spectrogram.compute_db(sound, _PREVIEW_RATE_HZ, duration_s, _SPECTROGRAM_COLUMNS)
    pixels = 255 * (1 - levels_db[::-1] / spectrogram.FLOOR_DB)
    return _Preview(wav.getvalue(), pixels.astype(np.uint8).tobytes())


def _form_response(fields: dict[str, str] | None = None, **previews: _Preview) -> web.Response:
    """Return a multipart form with the spectrograms' scale, text fields and named previews."""
    form = FormData({"rows": str(spectrogram.ROWS), "top_hz": str(spectrogram.TOP_HZ)})
    form.add_fields(*(fields or {}).items())
    for name, preview in previews.items():
        form.add_field(name, preview.wav, content_type="audio/wav", filename=f"{name}.wav")
        form.add_field(f"{name}_picture", preview.spectrogram, filename=name)
    return web.Response(body=form())
