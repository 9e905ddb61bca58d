"""Stems: a sound file for each part that plays, all of one length."""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from ...base import audio
from ...base.errors import VaparError
from ...base.jit import Floats
from ...control.score.player import ScorePlayer

_MAX_NAME_LENGTH = 40
_SILENCE = np.zeros((1 << 16, 2), np.float32)


@contextlib.contextmanager
def folder_for_stems(folder: Path) -> Iterator[None]:
    """Make a folder if it is missing. If nothing is then written in it, remove it again."""
    is_new = not os.path.lexists(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise VaparError(f"cannot write stems in {folder}: {cause}; name another folder") from error
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            if is_new:
                folder.rmdir()


class Stems(contextlib.ExitStack):
    """Writes blocks that have a pair of channels for each part. The files appear on a clean exit.

    No stem may replace one of the files in `protected`.
    """

    def __init__(
        self,
        folder: Path,
        suffix: str,
        rate_hz: int,
        player: ScorePlayer,
        track_names: Mapping[int, str],
        protected: Iterable[Path],
    ) -> None:
        super().__init__()
        self._folder, self._suffix, self._rate_hz = folder, suffix, rate_hz
        self._player, self._track_names = player, track_names
        self._protected = {os.path.realpath(path) for path in protected}
        self.writers: dict[int, audio.SoundWriter] = {}  # by part
        self._frames = 0

    def write(self, block: Floats) -> None:
        """Append a block to the file of each part that has played so far."""
        for part, (track, patch_name) in list(self._player.first_notes.items()):
            if part not in self.writers:
                self.writers[part] = self._open(part, self._track_names.get(track, ""), patch_name)
            self.writers[part].write(np.ascontiguousarray(block[:, 2 * part : 2 * part + 2]))
        self._frames += len(block)

    def _open(self, part: int, track_name: str, patch_name: str) -> audio.SoundWriter:
        """Begin a part's file, with silence up to the present."""
        words = re.findall(r"\w+", track_name) or re.findall(r"\w+", patch_name)
        name = "-".join([f"{part + 1:02}", *words])[:_MAX_NAME_LENGTH]
        path = self._folder / (name + self._suffix)
        if os.path.realpath(path) in self._protected:
            raise VaparError(f"cannot write the stem {path}: that name is taken; rename the other")
        writer = self.enter_context(audio.open_writer(path, self._rate_hz, 2))
        while writer.frames < self._frames:
            writer.write(_SILENCE[: self._frames - writer.frames])
        return writer
