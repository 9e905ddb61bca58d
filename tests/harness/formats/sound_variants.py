"""One sound, saved in the many formats and conditions in which users bring their files."""

import io
import struct
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
import soundfile
import soxr

from ..measures import RATE_HZ

# A function that writes a sound into a folder, and returns the new file's path.
Save = Callable[[np.ndarray, Path], Path]


class Variant(NamedTuple):
    """One way to save a sound, and what reading the file should give."""

    group: str
    name: str
    save: Save
    gain: float = 1.0  # the expected level of the file's sound, against the original's
    lead_s: float = 0.0  # the time in the file before the sound begins
    expected_error: str = ""  # part of the error message, if the file must be refused


def encode(sound: np.ndarray, kind: str, subtype: str | None = None, rate: int = RATE_HZ) -> bytes:
    """Return the bytes of a sound file, resampled from RATE_HZ to `rate` hertz.

    `kind` and `subtype` are libsndfile's names for the format and the sample encoding.
    """
    file, sound = io.BytesIO(), soxr.resample(sound, RATE_HZ, rate)
    with soundfile.SoundFile(file, "w", rate, sound[0].size, subtype, format=kind) as out:
        for chunk in np.array_split(sound, len(sound) // 40_000 + 1):
            out.write(chunk)
    return file.getvalue()


def encode_media(
    sound: np.ndarray | None,
    muxer: str,
    codec: str = "aac",
    rate: int = RATE_HZ,
    video: str = "",
    **options: str,
) -> bytes:
    """Return the bytes of a file as FFmpeg writes it, with a sound track, a video track or both.

    `muxer`, `codec`, `video` and `options` are FFmpeg's names. The video is 3 s of black.
    """
    with tempfile.TemporaryDirectory() as folder:
        with av.open(path := f"{folder}/media", "w", muxer, options) as out:
            tracks = []
            if video:
                pictures = out.add_stream(video, 25, width=32, height=32, pix_fmt="yuv420p")
                black = np.zeros((32, 32, 3), np.uint8)
                tracks.append((pictures, [av.VideoFrame.from_ndarray(black) for _ in range(75)]))
            if sound is not None:
                samples = soxr.resample(sound, RATE_HZ, rate).astype(np.float32)
                layout = {1: "mono", 2: "stereo", 6: "5.1"}[samples[0].size]
                frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "flt", layout)
                frame.sample_rate, frame.pts = rate, 0
                bit_rate = 96_000 * samples[0].size
                track = out.add_stream(codec, rate, layout=layout, bit_rate=bit_rate)
                tracks.append((track, [frame]))
            for track, frames in tracks:
                for each in (*frames, None):
                    out.mux(track.encode(each))
        return Path(path).read_bytes()


def mains_hum(
    frames: int, rate_hz: int, hz: float, levels: Sequence[float], drift_hz: float = 0.05
) -> np.ndarray:
    """Return hum with these levels of harmonics and an RMS of 1. Its drift repeats every 17 s."""
    drifting_hz = hz + drift_hz * np.sin(2 * np.pi * np.arange(frames) / rate_hz / 17)
    phases = 2 * np.pi * np.cumsum(drifting_hz) / rate_hz
    sound = sum(level * np.sin(n * phases + n * n) for n, level in enumerate(levels, 1))
    return sound / sound.std()


def _media_variant(name: str, *arguments: Any, **options: Any) -> Variant:
    """Return a variant that is saved by `encode_media`."""
    save = _saver(name, lambda sound: encode_media(sound, *arguments, **options))
    return Variant("phones and videos", name, save)


def _saver(name: str, content: Callable[[np.ndarray], bytes]) -> Save:
    """Return a function that encodes a sound with `content`, and saves it under `name`."""

    def save(sound: np.ndarray, folder: Path) -> Path:
        (folder / name).write_bytes(content(sound))
        return folder / name

    return save


def _format_saver(kind: str, subtype: str | None = None, rate: int = RATE_HZ) -> Save:
    """Return a function that saves a sound as a valid file of this format."""
    name = f"{subtype}-{rate}.{kind.lower()}"
    return _saver(name, lambda sound: encode(sound, kind, subtype, rate))


def _content_variant(name: str, change: Callable[[np.ndarray], np.ndarray]) -> Variant:
    """Return a variant that applies `change` to the samples, and saves them as a float WAV."""
    return Variant(
        "content", name, _saver(f"{name}.wav", lambda x: encode(change(x), "WAV", "FLOAT"))
    )


def _channels_variant(*gains: float) -> Variant:
    """Return a variant that has the sound in one channel for each gain."""
    return _content_variant(f"channels at {gains}", lambda x: np.outer(x, gains))._replace(
        group="channels"
    )


def _unfinished_encoder(kind: str) -> Callable[[np.ndarray], bytes]:
    """Return an encoder that leaves the file as a recorder would if killed soon after the sound."""

    def content(sound: np.ndarray) -> bytes:
        tail = np.random.default_rng(0).normal(0, 1e-4, RATE_HZ * (3 if kind == "OGG" else 1))
        with soundfile.SoundFile(file := io.BytesIO(), "w", RATE_HZ, 1, format=kind) as out:
            for chunk in np.array_split(np.append(sound, tail), 20):
                out.write(chunk)
            return file.getvalue()[:-3]

    return content


def _wrong_sizes_encoder(riff_size: int, data_size: int) -> Callable[[np.ndarray], bytes]:
    """Return an encoder of WAV files whose header claims these chunk sizes in bytes."""

    def content(sound: np.ndarray) -> bytes:
        encoded = encode(sound, "WAV", "PCM_16")
        header = (
            b"RIFF" + struct.pack("<I", riff_size) + encoded[8:40] + struct.pack("<I", data_size)
        )
        return header + encoded[44:]

    return content


def _encode_with_tags(sound: np.ndarray) -> bytes:
    """Return a WAV file with a large LIST chunk after the samples."""
    tags = b"LIST" + struct.pack("<I", 4_000) + b"INFO".ljust(4_000, b"\x7f")
    encoded = encode(sound, "WAV", "PCM_16") + tags
    return b"RIFF" + struct.pack("<I", len(encoded) - 8) + encoded[8:]


def _encode_mp3_without_count(sound: np.ndarray) -> bytes:
    """Return a variable-rate MP3 without the first frame, which holds the frame count.

    The file's first frames are its largest, so a length that is estimated from them falls short.
    """
    burst = np.random.default_rng(0).normal(0, 1e-3, 2_000)
    encoded = encode(np.append(burst, sound), "MP3")
    return encoded[encoded.index(encoded[:2], 100) :]


def _concatenated_encoder(kind: str) -> Callable[[np.ndarray], bytes]:
    """Return an encoder that joins two whole files: half a second of silence, then the sound."""
    return lambda sound: encode(np.zeros(RATE_HZ // 2), kind) + encode(sound, kind)


def _unreadable_variant(
    name: str, content: Callable[[np.ndarray], bytes], expected_error: str
) -> Variant:
    """Return a variant that must be refused with a message that contains `expected_error`."""
    return Variant("not readable", name, _saver(name, content), expected_error=expected_error)


_DEPTHS = {
    "WAV": ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "IMA_ADPCM"),
    "AIFF": ("PCM_S8", "PCM_16", "PCM_24", "FLOAT"),
    "FLAC": ("PCM_S8", "PCM_16", "PCM_24"),
    "OGG": ("VORBIS", "OPUS"),
    "MP3": ("MPEG_LAYER_III",),
    **dict.fromkeys(("WAVEX", "RF64", "W64", "CAF", "AU"), ("PCM_24",)),
}
_RATES = {
    **dict.fromkeys(("WAV", "AIFF", "FLAC", "OGG"), (8_000, 22_050, 44_100, 96_000, 192_000)),
    "MP3": (8_000, 22_050, 44_100),
}
_SIZES = {"zero": (0, 0), "of no sound": (36, 0), "stale": (4_036, 4_000), "full": (2**32 - 1,) * 2}
_NAMES = ("TAKE 1.WAV", " two  spaces .wav", "वायलिन ♯ 琴.wav", "no extension", "misnamed.mp3")
_KEYS = {
    "encryption_scheme": "cenc-aes-ctr",
    "encryption_key": "0" * 32,
    "encryption_kid": "1" * 32,
}
_SILENCE = np.zeros(20 * RATE_HZ)

CLEAN = Variant("clean", "clean", _format_saver("WAV", "FLOAT"))
VARIANTS = [
    *(
        Variant("depths", f"{kind} {depth}", _format_saver(kind, depth))
        for kind, depths in _DEPTHS.items()
        for depth in depths
    ),
    *(
        Variant("rates", f"{kind} {rate} Hz", _format_saver(kind, None, rate))
        for kind, rates in _RATES.items()
        for rate in rates
    ),
    *(_channels_variant(*gains) for gains in ((1, 1), (1, 0), (0, 1), (1, -1), (0, 0, 1, 0, 0, 0))),
    _channels_variant(*[1] * 16),
    _content_variant("DC offset", lambda x: x + 0.3),
    _content_variant("clipped", lambda x: (4 * x).clip(-3 * abs(x).max(), 3 * abs(x).max()) / 4),
    _content_variant("60 dB quieter", lambda x: x / 1_000)._replace(gain=1e-3),
    _content_variant("silences", lambda x: np.concatenate([_SILENCE, x, _SILENCE]))._replace(
        lead_s=20
    ),
    *(
        Variant(
            "headers",
            f"unfinished {kind}",
            _saver(f"killed.{kind.lower()}", _unfinished_encoder(kind)),
        )
        for kind in ("WAV", "AIFF", "FLAC", "OGG", "MP3", "RF64", "W64", "CAF", "AU")
    ),
    *(
        Variant("headers", f"sizes {name}", _saver(f"{name}.wav", _wrong_sizes_encoder(*sizes)))
        for name, sizes in _SIZES.items()
    ),
    Variant("headers", "tags after the sound", _saver("tagged.wav", _encode_with_tags)),
    Variant(
        "headers", "MP3 with no count", _saver("vbr.mp3", _encode_mp3_without_count), lead_s=0.05
    ),
    Variant(
        "headers", "two MP3s joined", _saver("two.mp3", _concatenated_encoder("MP3")), lead_s=0.57
    ),
    *(Variant("names", name, _saver(name, lambda x: encode(x, "WAV"))) for name in _NAMES),
    _media_variant("memo.m4a", "ipod", rate=44_100),
    _media_variant("lossless.m4a", "ipod", "alac"),
    _media_variant("clip.mov", "mov", video="mpeg4"),
    _media_variant("clip.webm", "webm", "libopus", video="libvpx"),
    _media_variant("clip.mts", "mpegts", "ac3", video="mpeg2video"),
    _media_variant("clip.avi", "avi", "pcm_s16le", video="mpeg4"),
    _media_variant("call.3gp", "3gp", rate=16_000),
    _media_variant("message.opus", "opus", "libopus"),
    _media_variant("raw.aac", "adts", write_id3v2="1"),
    _media_variant("lossless.caf", "caf", "alac"),
    _media_variant("lossless.oga", "ogg", "flac"),
    _media_variant("lossless.wv", "wv", "wavpack"),
    _media_variant("memo.wma", "asf", "wmav2"),
    _media_variant("an m4a.wav", "ipod"),
    _unreadable_variant("two.ogg", _concatenated_encoder("OGG"), "several Ogg streams"),
    _unreadable_variant("memo.m4a", lambda _: b"\0\0\0\x1cftypM4A " + bytes(99), "cut off"),
    _unreadable_variant("mute.mp4", lambda _: encode_media(None, "mp4", video="mpeg4"), "no sound"),
    _unreadable_variant("cut.m4a", lambda x: encode_media(x, "ipod")[:9_000], "cut off"),
    _unreadable_variant("locked.m4a", lambda x: encode_media(x, "mp4", **_KEYS), "copy-protected"),
    _unreadable_variant(
        "bought.m4p", lambda x: encode_media(x, "ipod").replace(b"mp4a", b"drms"), "copy-protected"
    ),
    _unreadable_variant("._take.wav", lambda _: b"\0\5\x16\7" + bytes(4_092), "macOS"),
    _unreadable_variant("empty.wav", lambda _: b"", "empty"),
    _unreadable_variant("words.wav", lambda _: b"my notes\n" * 99, "not a sound file"),
]
