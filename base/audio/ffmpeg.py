"""Decoding the sound of phone recordings and videos with FFmpeg, through PyAV.

FFmpeg gets one open file and the name of its demuxer. It never sees a path, never guesses a
format, and is allowed no protocol, so nothing in a file can make it open anything else.
"""

import contextlib
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

import av
import numpy as np

from .. import interrupts
from ..errors import VaparError
from ..jit import Floats
from .file_view import FileView
from .source import BLOCK_SAMPLES, REMEDY, SoundSource

_PROTECTED_TAGS = ("drms", "aavd", "enca")  # the sample types of Apple's, Audible's and MPEG's DRM
_PROTECTED_KEYS = {"enc_key_id", "encryption", "ASF_Protection_Type"}
_PROTECTED = "it is copy-protected; use a recording that is not"
_MAX_PADDING_FRAMES = 4_096  # An encoder fills its last packets with no more silence than this.
# Apple's tag holds the delay, the padding and the true length, in hexadecimal.
_GAPLESS_TAG = re.compile(r"\s*\w+ \w+ \w+ ([0-9A-Fa-f]{1,16})\b")


@contextlib.contextmanager
def decode(view: FileView, demuxer: str) -> Iterator[SoundSource]:
    """Yield a file's sound. A `VaparError` gives the cause and a remedy, but no file name."""
    options = {"protocol_whitelist": "none", "format_whitelist": demuxer}
    with contextlib.ExitStack() as stack:
        with _library_call():
            container = av.open(view, "r", demuxer, options, metadata_errors="replace")
            stack.callback(container.close)
            stream = _choose_stream(container)
            decoded = _decode_frames(container, stream)
            if (first := next(decoded, None)) is None:
                raise VaparError("it holds no sound, or is cut off before it; copy it again")
        frames = _declared_frames(container, stream, demuxer, first.sample_rate)
        blocks = _blocks(_to_arrays(itertools.chain([first], decoded)), frames)
        yield SoundSource(blocks, first.sample_rate, first.layout.nb_channels, frames)


@contextlib.contextmanager
def _library_call() -> Iterator[None]:
    """Defer Ctrl-C within the block, and raise FFmpeg's errors as `VaparError`."""
    try:
        with interrupts.deferred():
            yield
    except av.FFmpegError as error:
        raise VaparError(
            f"it is damaged or cut off ({error.strerror}); copy it again, or {REMEDY}"
        ) from error


def _choose_stream(container: Any) -> Any:
    """Return the sound track that a player would choose, among those that can be decoded."""
    if not container.streams:
        raise VaparError("it is damaged or cut off before its index; copy it again")
    if not container.streams.audio:
        raise VaparError("it has no sound track; name a recording or a video with sound")
    streams = [stream for stream in container.streams.audio if stream.codec_context]
    if not streams:
        raise VaparError(f"its sound is copy-protected or in an unknown encoding; {REMEDY}")
    stream = max(streams, key=lambda each: bool(each.disposition & av.stream.Disposition.default))
    with contextlib.suppress(UnicodeError):  # Not every format's tag is text.
        if stream.codec_context.codec_tag in _PROTECTED_TAGS:
            raise VaparError(_PROTECTED)
    if _PROTECTED_KEYS & {*container.metadata, *stream.metadata}:
        raise VaparError(_PROTECTED)
    return stream


def _declared_frames(container: Any, stream: Any, demuxer: str, rate_hz: int) -> int:
    """Return the length that the file states for the sound, or 0 if it could only be estimated."""
    if gapless := _GAPLESS_TAG.match(container.metadata.get("iTunSMPB", "")):
        return int(gapless[1], 16)
    if demuxer in ("mov", "caf", "wv") and stream.duration:
        return max(round(stream.duration * stream.time_base * rate_hz), 0)
    if demuxer == "matroska":
        # The file's duration is that of its longest track, and a tag gives that of each.
        if tag := re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", stream.metadata.get("DURATION", "")):
            end_s = 3_600 * int(tag[1]) + 60 * int(tag[2]) + float(tag[3])
        else:
            end_s = (container.duration or 0) / av.time_base * (len(container.streams) == 1)
        return max(round((end_s - (stream.start_time or 0) * stream.time_base) * rate_hz), 0)
    return 0


def _decode_frames(container: Any, stream: Any) -> Iterator[Any]:
    """Yield a track's decoded frames, without the encoder's delay.

    A file may start or end within a packet, but damage between two good packets is an error.
    """
    codec, has_started, damage = stream.codec_context.name, False, None
    # FFmpeg trims a delay that the file states. Otherwise AAC's is at least its first frame.
    frames_to_drop = int(codec == "aac")
    for packet in container.demux(stream):
        if packet.has_sidedata("encryption_info"):
            raise VaparError(_PROTECTED)
        if packet.has_sidedata("skip_samples") or packet.is_discard:
            frames_to_drop = 0
        try:
            frames = packet.decode()
        except av.FFmpegError as error:
            if not codec.startswith("amr"):
                damage = error if has_started else None
                continue
            frames = [_silent_amr_frame(stream)]
        if frames and damage:
            raise damage
        if frames:
            yield from frames[frames_to_drop:]
            has_started, frames_to_drop = True, 0


def _silent_amr_frame(stream: Any) -> Any:
    """Return 20 ms of silence, for the packets that mark a pause, which FFmpeg cannot decode."""
    silence = np.zeros((1, stream.rate // 50), np.float32)
    frame = av.AudioFrame.from_ndarray(silence, "fltp", "mono")
    frame.sample_rate = stream.rate
    return frame


def _to_arrays(frames: Iterable[Any]) -> Iterator[Floats]:
    """Yield frames as float32 arrays (frames, channels), with the first's rate and channels."""
    target = None
    for _, run in itertools.groupby(frames, lambda f: (f.format.name, f.layout.name, f.rate)):
        first = next(run)
        layout, rate_hz = target = target or (first.layout, first.rate)
        resampler = av.AudioResampler("flt", layout, rate_hz)
        for frame in itertools.chain([first], run, [None]):
            for converted in resampler.resample(frame):
                if converted:
                    yield converted.to_ndarray().reshape(converted.samples, -1)


def _blocks(arrays: Iterator[Floats], declared_frames: int) -> Iterator[Floats]:
    """Yield the arrays joined into blocks, without the padding after the declared length."""
    pending: list[Floats] = []
    frames = samples = 0
    while True:
        with _library_call():
            for array in arrays:
                pending.append(array)
                frames, samples = frames + len(array), samples + array.size
                is_padding = declared_frames and 0 < frames - declared_frames <= _MAX_PADDING_FRAMES
                if samples >= BLOCK_SAMPLES and not is_padding:
                    break
            else:
                break
        yield np.concatenate(pending)
        pending, samples = [], 0
    if pending:
        block, excess = np.concatenate(pending), frames - declared_frames
        yield block[:-excess] if declared_frames and 0 < excess <= _MAX_PADDING_FRAMES else block
