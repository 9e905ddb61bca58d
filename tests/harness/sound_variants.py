"""One sound, saved in the ways that users bring it. Each form writes a file, and names it."""

import io
import struct
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr

from .measures import RATE_HZ

Save = Callable[[np.ndarray, Path], Path]


class Variant(NamedTuple):
    group: str
    name: str
    save: Save
    gain: float = 1.0  # of what should be read
    lead_s: float = 0.0  # before the sound
    expected_error: str = ""  # words of the message, if it cannot be read


def encode(sound: np.ndarray, kind: str, subtype: str | None = None, rate: int = RATE_HZ) -> bytes:
    file, sound = io.BytesIO(), soxr.resample(sound, RATE_HZ, rate)
    with soundfile.SoundFile(file, "w", rate, sound[0].size, subtype, format=kind) as out:
        for piece in np.array_split(sound, len(sound) // 40_000 + 1):
            out.write(piece)
    return file.getvalue()


def _saving(name: str, content: Callable[[np.ndarray], bytes]) -> Save:
    def save(sound: np.ndarray, folder: Path) -> Path:
        (folder / name).write_bytes(content(sound))
        return folder / name

    return save


def _as(kind: str, subtype: str | None = None, rate: int = RATE_HZ) -> Save:
    name = f"{subtype}-{rate}.{kind.lower()}"
    return _saving(name, lambda sound: encode(sound, kind, subtype, rate))


def _changed(name: str, change: Callable[[np.ndarray], np.ndarray]) -> Variant:
    return Variant(
        "content", name, _saving(f"{name}.wav", lambda x: encode(change(x), "WAV", "FLOAT"))
    )


def _channels(*gains: float) -> Variant:
    return _changed(f"channels at {gains}", lambda x: np.outer(x, gains))._replace(group="channels")


def _unfinished(kind: str) -> Callable[[np.ndarray], bytes]:
    """As a recorder leaves it when it is killed, a little after the sound."""

    def content(sound: np.ndarray) -> bytes:
        after = np.random.default_rng(0).normal(0, 1e-4, RATE_HZ * (3 if kind == "OGG" else 1))
        with soundfile.SoundFile(file := io.BytesIO(), "w", RATE_HZ, 1, format=kind) as out:
            for piece in np.array_split(np.append(sound, after), 20):
                out.write(piece)
            return file.getvalue()[:-3]

    return content


def _sizes(riff: int, data: int) -> Callable[[np.ndarray], bytes]:
    def content(sound: np.ndarray) -> bytes:
        whole = encode(sound, "WAV", "PCM_16")
        return (
            b"RIFF" + struct.pack("<I", riff) + whole[8:40] + struct.pack("<I", data) + whole[44:]
        )

    return content


def _tagged(sound: np.ndarray) -> bytes:
    tags = b"LIST" + struct.pack("<I", 4_000) + b"INFO".ljust(4_000, b"\x7f")
    whole = encode(sound, "WAV", "PCM_16") + tags
    return b"RIFF" + struct.pack("<I", len(whole) - 8) + whole[8:]


def _uncounted_mp3(sound: np.ndarray) -> bytes:
    """Its first frames are the largest, so a guess at its length falls short."""
    burst = np.random.default_rng(0).normal(0, 1e-3, 2_000)
    whole = encode(np.append(burst, sound), "MP3")
    return whole[whole.index(whole[:2], 100) :]


def _joined(kind: str) -> Callable[[np.ndarray], bytes]:
    return lambda sound: encode(np.zeros(RATE_HZ // 2), kind) + encode(sound, kind)


def _refused(name: str, content: Callable[[np.ndarray], bytes], words: str) -> Variant:
    return Variant("not readable", name, _saving(name, content), expected_error=words)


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
_SILENCE = np.zeros(20 * RATE_HZ)

CLEAN = Variant("clean", "clean", _as("WAV", "FLOAT"))
VARIANTS = [
    *(Variant("depths", f"{k} {d}", _as(k, d)) for k, depths in _DEPTHS.items() for d in depths),
    *(
        Variant("rates", f"{k} {r} Hz", _as(k, None, r))
        for k, rates in _RATES.items()
        for r in rates
    ),
    *(_channels(*gains) for gains in ((1, 1), (1, 0), (0, 1), (1, -1), (0, 0, 1, 0, 0, 0))),
    _channels(*[1] * 16),
    _changed("DC offset", lambda x: x + 0.3),
    _changed("clipped", lambda x: (4 * x).clip(-3 * abs(x).max(), 3 * abs(x).max()) / 4),
    _changed("60 dB quieter", lambda x: x / 1_000)._replace(gain=1e-3),
    _changed("silences", lambda x: np.concatenate([_SILENCE, x, _SILENCE]))._replace(lead_s=20),
    *(
        Variant(
            "headers", f"unfinished {kind}", _saving(f"killed.{kind.lower()}", _unfinished(kind))
        )
        for kind in ("WAV", "AIFF", "FLAC", "OGG", "MP3", "RF64", "W64", "CAF", "AU")
    ),
    *(Variant("headers", f"sizes {k}", _saving(f"{k}.wav", _sizes(*v))) for k, v in _SIZES.items()),
    Variant("headers", "tags after the sound", _saving("tagged.wav", _tagged)),
    Variant("headers", "MP3 with no count", _saving("vbr.mp3", _uncounted_mp3), lead_s=0.05),
    Variant("headers", "two MP3s joined", _saving("two.mp3", _joined("MP3")), lead_s=0.57),
    *(Variant("names", name, _saving(name, lambda x: encode(x, "WAV"))) for name in _NAMES),
    _refused("two.ogg", _joined("OGG"), "several Ogg streams"),
    _refused("memo.m4a", lambda _: b"\0\0\0\x1cftypM4A " + bytes(99), "M4A"),
    _refused("._take.wav", lambda _: b"\0\5\x16\7" + bytes(4_092), "macOS"),
    _refused("empty.wav", lambda _: b"", "empty"),
    _refused("words.wav", lambda _: b"my notes\n" * 99, "not a sound file"),
]
