"""Receiving files from the browser into a scratch folder within the sandbox."""

import asyncio
import re
import urllib.parse
from pathlib import Path

from aiohttp import BodyPartReader, web

from ...base.errors import VaparError
from ...models.instrument import articulations

MAX_RECORDING_BYTES = 64 << 20
MAX_FOLDER_BYTES = 1 << 30
MAX_FILES = 2_000
_CHUNK_BYTES = 1 << 18
_TIMEOUT_S = 30.0
_HEADER_BYTES = 1_024  # the allowance for each file's multipart headers


async def receive(request: web.Request, folder: Path, max_bytes: int, max_files: int) -> list[Path]:
    """Save a multipart form's files in a new folder, and return their paths.

    Each file keeps a sanitised form of its name, because error messages quote it. If its field
    names an articulation, it is saved in a sub-folder of that articulation's name.
    """
    too_large = web.HTTPRequestEntityTooLarge(
        max_bytes, 0, text=f"an upload can hold {max_bytes >> 20} MB in {max_files} file(s)"
    )
    if (request.content_length or 0) > max_bytes + _HEADER_BYTES * max_files:
        raise too_large
    if request.content_type != "multipart/form-data":
        raise VaparError("send the files as multipart/form-data")
    paths: list[Path] = []
    bytes_left = max_bytes
    folder.mkdir()
    try:
        async for part in await request.multipart():
            if not isinstance(part, BodyPartReader) or len(paths) == max_files:
                raise too_large
            name = re.sub(r"[^\w .#+()-]", "_", part.filename or "").strip(". ")[-60:] or "sound"
            articulation = articulations.name_in(urllib.parse.unquote(part.name or ""))
            parent = folder if articulation == articulations.SUSTAIN else folder / articulation
            parent.mkdir(exist_ok=True)
            paths.append(parent / name)
            while paths[-1].exists():
                paths[-1] = paths[-1].with_name(f"{len(paths)} {paths[-1].name}")
            with paths[-1].open("wb") as file:
                while chunk := await asyncio.wait_for(part.read_chunk(_CHUNK_BYTES), _TIMEOUT_S):
                    if (bytes_left := bytes_left - len(chunk)) < 0:
                        raise too_large
                    await asyncio.to_thread(file.write, chunk)
    except (ValueError, AssertionError, ConnectionError, asyncio.TimeoutError) as error:
        raise VaparError("the upload was cut short; try again") from error
    except OSError as error:
        raise VaparError(f"cannot keep the upload: {error.strerror}") from error
    if not paths:
        raise VaparError("the upload holds no file")
    return paths
