"""Fuzz targets: each of Vapar's parsers as a function of any bytes, with valid seed inputs.

A parser may refuse its input with `VaparError`. Any other exception is a bug, and so is a result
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
from vapar.control.midi.receiver import MidiReceiver
from vapar.control.midi.router import MidiRouter
from vapar.control.osc import packets, patterns
from vapar.control.osc.framing import Framing
from vapar.control.score.file import MidiFile
from vapar.control.score.player import ScorePlayer
from vapar.control.score.survey import survey
from vapar.engine import Engine, VaparError
from vapar.engine.engine import commands_of, parts_of
from vapar.engine.offline.look_ahead import MAX_LEAD_S
from vapar.patches import curves, patch, scala, set_list
from vapar.patches.folders import Sandbox

from .. import kept
from ..player import bundle
from . import sound_variants, text_variants

_TRACK = bytes.fromhex(
    "00ff510307a120 00c028 00b06500 006400 000602 00903c64 603e64 00e00050 00d040 00a03c10"
    "00f0057e7f0901f7 00f00b7f7f080200013c3d0000f7 8100803c00 00ff2f00"
)
_HEADER = b"MThd\0\0\0\6\0\1\0\2\0\x60"
_NOTE = build_msg("/note/{on,off}", [60, 0.5, "violin", b"abc", True, [1, 2]])
_PACKETS = _NOTE.dgram, bundle(2e9, _NOTE, bundle(0, build_msg("/p?r*/[a-z]", []))).dgram


@functools.cache
def _engine() -> Engine:
    """Return the one small engine that all targets share."""
    return Engine("bell", voices=4)


def _play(loaded: patch.Patch) -> None:
    """Play a note on a patch, and assert that the mix is finite and that a panic ends the note."""
    parts_of(engine := _engine()).install(0, loaded)
    engine.note_on(60)
    engine.render(6_000 if loaded.effect else 1_200)
    # The buses are read before the limiter, which would hide a NaN.
    output = commands_of(engine).state.outputs[0]
    assert all(np.isfinite(bus.left).all() for bus in (output.tone, output.noise))
    engine.panic()
    engine.render(2_400)
    assert not engine.status()["voices"]


class FuzzTargets:
    """The targets and their seeds. They work in one folder, and may read nothing outside it.

    Each key of `seeds` names a target, which is the method of that name with a leading underscore.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._sandbox = kept.unpack("1", folder), Sandbox([folder])
        yamls = [path.read_bytes() for path in sorted(folder.glob("*.yaml"))]
        texts = {kind: [text.encode()] for kind, text in text_variants.CLEAN_TEXTS.items()}
        for variant in text_variants.VARIANTS:
            texts[variant.kind].append(variant.content)
        tone = np.sin(np.arange(600) / 9) / 2
        track = b"MTrk" + len(_TRACK).to_bytes(4, "big") + _TRACK
        formats = "WAV", "AIFF", "RF64", "CAF", "AU", "FLAC", "OGG", "MP3"
        length_prefixed = b"".join(len(packet).to_bytes(4, "big") + packet for packet in _PACKETS)
        self.seeds: dict[str, list[bytes]] = {
            "osc": list(_PACKETS),
            "framing": [length_prefixed, b"".join(map(Framing().wrap, _PACKETS))],
            "midi": [_HEADER + 2 * track, b"RIFF\0\0\0\0RMIDdata\xff\0\0\0" + _HEADER + 2 * track],
            "scale": texts["a.scl"],
            "keyboard": texts["a.kbm"],
            "contour": texts["a.csv"],
            "patch": yamls + texts["patch.yaml"],
            "songs": yamls + texts["set.yaml"],
            "model": [(folder / f"{kind}.vapar").read_bytes() for kind in ("inet", "concatnet")],
            "tensors": [bytes([kind, 9, 2, 7]) for kind in range(6)],
            "sound": [sound_variants.encode(tone, name) for name in formats],
        }

    def attempt(self, name: str, data: bytes) -> bool:
        """Feed bytes to a target. Return True if it accepted them, and False if it refused them."""
        read: Callable[[bytes], None] = getattr(self, f"_{name}")
        with contextlib.suppress(VaparError), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            warnings.simplefilter("error", RuntimeWarning)
            read(data)
            return True
        return False

    def _write_input(self, data: bytes, suffix: str) -> Path:
        """Write the bytes to a file with this suffix, and return its path."""
        (path := self._folder / f"input{suffix}").write_bytes(data)
        return path

    def _osc(self, data: bytes) -> None:
        """Decode an OSC packet, and match each message's address as a pattern."""
        for message in packets.decode(data):
            assert message.time_s is None or math.isfinite(message.time_s)
            patterns.select(message.address, ["/note/on", "/param/pan", "/part/2/note/off"])

    def _framing(self, data: bytes) -> None:
        """Split a TCP stream into packets, which must not depend on how the bytes arrive."""
        chunk_size, framing = 1 + sum(data[-1:]) % 9, Framing()
        chunks = (data[start : start + chunk_size] for start in range(0, len(data), chunk_size))
        decoded = [packet for chunk in chunks for packet in framing.feed(chunk)]
        assert not data or decoded == Framing().feed(data)
        for packet in filter(None, decoded):
            assert Framing().feed(framing.wrap(packet)) == [packet]

    def _midi(self, data: bytes) -> None:
        """Play a MIDI file. Only a join may start early, and a system reset must end every note."""
        file, router = MidiFile(self._write_input(data, ".mid")), MidiRouter(_engine())
        contents, last_s = survey(file), 0.0
        for time_s, action in ScorePlayer(file, contents, [router] * len(contents.ports)).actions():
            assert last_s - MAX_LEAD_S <= (last_s := time_s) < math.inf
            if action:
                action()
        MidiReceiver(router).handle(b"\xff")
        _engine().render(1_200)
        assert not _engine().status()["voices"]

    def _scale(self, data: bytes) -> None:
        """Read a Scala scale."""
        assert np.isfinite(scala.read(self._write_input(data, ".scl"), None).pitches).all()

    def _keyboard(self, data: bytes) -> None:
        """Read a Scala keyboard map, and apply it to a valid scale."""
        tuning = scala.read(self._folder / "scale.scl", self._write_input(data, ".kbm"))
        assert np.isfinite(tuning.pitches).all()

    def _contour(self, data: bytes) -> None:
        """Read a pitch contour from a CSV file."""
        assert np.isfinite(curves.read_contour(self._write_input(data, ".csv")).values).all()

    def _patch(self, data: bytes) -> None:
        """Load a patch file and play it."""
        _play(patch.load(self._write_input(data, ".yaml"), self._sandbox))

    def _songs(self, data: bytes) -> None:
        """Read a set list, or a saved state if the text does not mention songs."""
        read = set_list.read_set_list if b"songs" in data.lower() else set_list.read_state
        assert read(self._write_input(data, ".yaml"), patch.PatchReader(self._sandbox))

    def _model(self, data: bytes) -> None:
        """Load a model file and play it."""
        _play(patch.load(self._write_input(data, ".vapar")))

    def _tensors(self, data: bytes) -> None:
        """Mutate a valid model's tensors, correct its checksum, and then load and play it.

        The first byte chooses the model. Each further three choose a tensor, a mutation and an
        amount.
        """
        kind = ("inet", "jnet", "concatnet", "canne", "blend", "anne")[sum(data[:1]) % 6]
        content = (self._folder / f"{kind}.vapar").read_bytes()
        header_size = int.from_bytes(content[:8], "little")
        metadata = json.loads(content[8 : 8 + header_size])["__metadata__"]
        tensors = safetensors.numpy.load(content)
        edits = list(zip(data[1::3], data[2::3], data[3::3], strict=False))[:8]
        for tensor_index, mutation_index, amount in edits:
            name = sorted(tensors)[tensor_index % len(tensors)]
            mutations = list(_mutations(tensors[name].astype(np.float32), amount))
            mutate = mutations[mutation_index % len(mutations)]
            tensors[name] = np.array(mutate(), np.float32, order="C")
        payload = b"".join(tensors[name].tobytes() for name in sorted(tensors))
        metadata["sha256"] = hashlib.sha256(payload).hexdigest()
        self._model(safetensors.numpy.save(tensors, metadata))

    def _sound(self, data: bytes) -> None:
        """Read a sound file."""
        assert np.isfinite(
            audio.read_mono(self._write_input(data, ".wav"), max_duration_s=5)[0]
        ).all()


def _mutations(tensor: np.ndarray, amount: int) -> Iterator[Callable[[], object]]:
    """Yield functions that each return the tensor with wrong values or with a wrong shape."""
    value = (-1) ** amount * 10 ** (amount / 20 - 7)
    yield lambda: np.full_like(tensor, value)
    yield lambda: (tensor.astype(float) * value).clip(-9e5, 9e5)
    yield lambda: np.atleast_1d(tensor)[:amount]
    yield lambda: np.atleast_1d(tensor)[..., :amount]
    yield lambda: tensor.T
    yield lambda: tensor[None]
    yield lambda: value
