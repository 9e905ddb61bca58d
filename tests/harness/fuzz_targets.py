"""Each reader of Vapar's own, as a function of any bytes, with valid bytes to start from.

A reader may refuse with `VaparError`. Anything else that it raises is a fault, and so is a result
that breaks one of the assertions here.
"""

import contextlib
import functools
import hashlib
import json
import math
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import safetensors.numpy
from pythonosc.osc_message_builder import build_msg

from vapar.base import audio
from vapar.control.midi.file import MidiFile
from vapar.control.midi.receiver import MidiReceiver
from vapar.control.midi.router import MidiRouter
from vapar.control.osc import packets, patterns
from vapar.control.osc.framing import Framing
from vapar.engine import Engine, VaparError
from vapar.engine.engine import commands_of, parts_of
from vapar.patches import curves, patch, scala, set_list
from vapar.patches.folders import Sandbox

from . import kept, sound_variants, text_variants
from .player import bundle

_TRACK = bytes.fromhex(
    "00ff510307a120 00c028 00b06500 006400 000602 00903c64 603e64 00e00050 00d040 00a03c10"
    "00f0057e7f0901f7 00f00b7f7f080200013c3d0000f7 8100803c00 00ff2f00"
)
_HEADER = b"MThd\0\0\0\6\0\1\0\2\0\x60"
_NOTE = build_msg("/note/{on,off}", [60, 0.5, "violin", b"abc", True, [1, 2]])
_PACKETS = _NOTE.dgram, bundle(2e9, _NOTE, bundle(0, build_msg("/p?r*/[a-z]", []))).dgram


@functools.cache
def _engine() -> Engine:
    return Engine("bell", voices=4)


def _play(read: patch.Patch) -> None:
    parts_of(engine := _engine()).install(0, read)
    engine.note_on(60)
    engine.render(6_000 if read.effect else 1_200)
    output = commands_of(engine).state["outputs"][0]  # before the limiter, which would hide a NaN
    assert all(np.isfinite(output[mix]["left"]).all() for mix in ("tone", "noise"))
    engine.panic()
    engine.render(2_400)
    assert not engine.status()["voices"]


class FuzzTargets:
    """They work in a folder of their own, and may read nothing outside it."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._fence = kept.unpack("1", folder), Sandbox([folder])
        yamls = [path.read_bytes() for path in sorted(folder.glob("*.yaml"))]
        texts = {kind: [text.encode()] for kind, text in text_variants.CLEAN_TEXTS.items()}
        for form in text_variants.VARIANTS:
            texts[form.kind].append(form.content)
        tone, track = (
            np.sin(np.arange(600) / 9) / 2,
            b"MTrk" + len(_TRACK).to_bytes(4, "big") + _TRACK,
        )
        kinds = "WAV", "AIFF", "RF64", "CAF", "AU", "FLAC", "OGG", "MP3"
        counted = b"".join(len(packet).to_bytes(4, "big") + packet for packet in _PACKETS)
        self.seeds: dict[str, list[bytes]] = {
            "osc": list(_PACKETS),
            "framing": [counted, b"".join(map(Framing().wrap, _PACKETS))],
            "midi": [_HEADER + 2 * track, b"RIFF\0\0\0\0RMIDdata\xff\0\0\0" + _HEADER + 2 * track],
            "scale": texts["a.scl"],
            "keyboard": texts["a.kbm"],
            "contour": texts["a.csv"],
            "patch": yamls + texts["patch.yaml"],
            "songs": yamls + texts["set.yaml"],
            "model": [(folder / f"{kind}.vapar").read_bytes() for kind in ("inet", "concatnet")],
            "tensors": [bytes([kind, 9, 2, 7]) for kind in range(6)],
            "sound": [sound_variants.encode(tone, kind) for kind in kinds],
        }

    def attempt(self, name: str, data: bytes) -> bool:
        """Whether it was taken."""
        read: Callable[[bytes], None] = getattr(self, f"_{name}")
        with contextlib.suppress(VaparError), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            warnings.simplefilter("error", RuntimeWarning)
            read(data)
            return True
        return False

    def _file(self, data: bytes, suffix: str) -> Path:
        (path := self._folder / f"given{suffix}").write_bytes(data)
        return path

    def _osc(self, data: bytes) -> None:
        for message in packets.decode(data):
            assert message.time_s is None or math.isfinite(message.time_s)
            patterns.select(message.address, ["/note/on", "/param/pan", "/part/2/note/off"])

    def _framing(self, data: bytes) -> None:
        step, framing = 1 + sum(data[-1:]) % 9, Framing()
        pieces = [p for at in range(0, len(data), step) for p in framing.feed(data[at : at + step])]
        assert not data or pieces == Framing().feed(data)
        for packet in filter(None, pieces):
            assert Framing().feed(framing.wrap(packet)) == [packet]

    def _midi(self, data: bytes) -> None:
        receiver, last_s = MidiReceiver(MidiRouter(_engine())), 0.0
        for time_s, item in MidiFile(self._file(data, ".mid")):
            assert last_s <= (last_s := time_s) < math.inf
            if isinstance(item, bytes):
                receiver.handle(item, time_s)
        receiver.handle(b"\xff")
        _engine().render(1_200)
        assert not _engine().status()["voices"]

    def _scale(self, data: bytes) -> None:
        assert np.isfinite(scala.read(self._file(data, ".scl"), None).pitches).all()

    def _keyboard(self, data: bytes) -> None:
        tuning = scala.read(self._folder / "scale.scl", self._file(data, ".kbm"))
        assert np.isfinite(tuning.pitches).all()

    def _contour(self, data: bytes) -> None:
        assert np.isfinite(curves.read_contour(self._file(data, ".csv")).values).all()

    def _patch(self, data: bytes) -> None:
        _play(patch.load(self._file(data, ".yaml"), self._fence))

    def _songs(self, data: bytes) -> None:
        read = set_list.read_set_list if b"songs" in data.lower() else set_list.read_state
        assert read(self._file(data, ".yaml"), patch.PatchReader(self._fence))

    def _model(self, data: bytes) -> None:
        _play(patch.load(self._file(data, ".vapar")))

    def _tensors(self, data: bytes) -> None:
        """The bytes choose changes to a valid model, whose checksum is then put right."""
        kind = ("inet", "jnet", "concatnet", "canne", "blend", "anne")[sum(data[:1]) % 6]
        content = (self._folder / f"{kind}.vapar").read_bytes()
        facts = json.loads(content[8 : 8 + int.from_bytes(content[:8], "little")])["__metadata__"]
        tensors = safetensors.numpy.load(content)
        for which, way, amount in list(zip(data[1::3], data[2::3], data[3::3], strict=False))[:8]:
            name = sorted(tensors)[which % len(tensors)]
            choices = list(_changes(tensors[name].astype(np.float32), amount))
            tensors[name] = np.array(choices[way % len(choices)](), np.float32, order="C")
        every = b"".join(tensors[name].tobytes() for name in sorted(tensors))
        facts["sha256"] = hashlib.sha256(every).hexdigest()
        self._model(safetensors.numpy.save(tensors, facts))

    def _sound(self, data: bytes) -> None:
        assert np.isfinite(audio.read_mono(self._file(data, ".wav"), max_duration_s=5)[0]).all()


def _changes(tensor: np.ndarray, amount: int) -> Iterator[Callable[[], object]]:
    size = (-1) ** amount * 10 ** (amount / 20 - 7)
    yield lambda: np.full_like(tensor, size)
    yield lambda: (tensor.astype(float) * size).clip(-9e5, 9e5)
    yield lambda: np.atleast_1d(tensor)[:amount]
    yield lambda: np.atleast_1d(tensor)[..., :amount]
    yield lambda: tensor.T
    yield lambda: tensor[None]
    yield lambda: size
