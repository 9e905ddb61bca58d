"""Decoding WAV, AIFF, FLAC, Ogg, MP3 and libsndfile's other formats."""

import contextlib
from collections.abc import Iterator

import numpy as np
import soundfile

from .. import interrupts
from ..errors import VaparError
from ..jit import Floats
from .file_view import FileView
from .source import BLOCK_SAMPLES, REMEDY, SoundSource

_UNKNOWN_FRAMES = 2**62  # libsndfile reports at least this many frames if the length is unknown.


class _SequentialSoundFile(soundfile.SoundFile):
    """A sound file that is only read from start to end."""

    def seekable(self) -> bool:
        """Return False. Otherwise soundfile seeks after reads, which needs a known length."""
        return False


@contextlib.contextmanager
def decode(view: FileView) -> Iterator[SoundSource]:
    """Yield a file's sound. A `VaparError` gives the cause and a remedy, but no file name."""
    with contextlib.ExitStack() as stack:
        with _library_call():
            sound = _SequentialSoundFile(view)
            stack.callback(_library_call()(sound.close))
        frames = sound.frames if sound.frames < _UNKNOWN_FRAMES else 0
        yield SoundSource(_blocks(sound, view), sound.samplerate, sound.channels, frames)


@contextlib.contextmanager
def _library_call() -> Iterator[None]:
    """Defer Ctrl-C within the block, and raise libsndfile's errors as `VaparError`."""
    try:
        with interrupts.deferred():
            yield
    except soundfile.LibsndfileError as error:
        cause = error.error_string.strip().rstrip(".")
        problem = (
            "its bit depth or encoding is not one that can be read"
            if "unimplemented" in cause or "Unspecified" in cause
            else "it is damaged or not a sound file"
        )
        raise VaparError(f"{problem} ({cause}); {REMEDY}") from error


def _blocks(sound: _SequentialSoundFile, view: FileView) -> Iterator[Floats]:
    """Yield a file's samples as float32 blocks of shape (frames, channels)."""
    frames, has_ended = 0, False
    while not has_ended:
        block = np.full((BLOCK_SAMPLES // sound.channels, sound.channels), np.nan, np.float32)
        with _library_call():
            try:
                block = sound.read(out=block)
            except soundfile.LibsndfileError:
                # An unfinished recording ends in the middle of a codec frame. The samples that
                # were decoded before the error are those that are no longer NaN.
                block, has_ended = block[~np.isnan(block[:, 0])], True
                if not (view.is_at_end and frames + len(block)):
                    raise
        if not len(block):
            return
        frames += len(block)
        yield block
