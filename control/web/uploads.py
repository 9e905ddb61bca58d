"""Files from the browser, which go to a scratch folder within the fence."""

import asyncio
import re
from pathlib import Path

from aiohttp import BodyPartReader, web

from ...base.errors import VaparError

RECORDING_BYTES, FOLDER_BYTES, MOST_FILES = 64 << 20, 1 << 30, 2_000
_PIECE_BYTES, _PATIENCE_S = 1 << 18, 30.0


async def receive(request: web.Request, folder: Path, most_bytes: int, most: int) -> list[Path]:
    """A form's files. Each keeps a harmless form of its name, since messages quote it."""
    too_large = web.HTTPRequestEntityTooLarge(
        most_bytes, 0, text=f"an upload can hold {most_bytes >> 20} MB in {most} file(s)"
    )
    if (request.content_length or 0) > most_bytes + 1_024 * most:
        raise too_large
    if request.content_type != "multipart/form-data":
        raise VaparError("send the files as multipart/form-data")
    paths: list[Path] = []
    folder.mkdir()
    try:
        async for part in await request.multipart():
            if not isinstance(part, BodyPartReader) or len(paths) == most:
                raise too_large
            name = re.sub(r"[^\w .#+()-]", "_", part.filename or "").strip(". ")[-60:] or "sound"
            paths.append(folder / name)
            while paths[-1].exists():
                paths[-1] = paths[-1].with_name(f"{len(paths)} {paths[-1].name}")
            with paths[-1].open("wb") as file:
                while piece := await asyncio.wait_for(part.read_chunk(_PIECE_BYTES), _PATIENCE_S):
                    if (most_bytes := most_bytes - len(piece)) < 0:
                        raise too_large
                    await asyncio.to_thread(file.write, piece)
    except (ValueError, AssertionError, ConnectionError, asyncio.TimeoutError) as error:
        raise VaparError("the upload was cut short; try again") from error
    except OSError as error:
        raise VaparError(f"cannot keep the upload: {error.strerror}") from error
    if not paths:
        raise VaparError("the upload holds no file")
    return paths
