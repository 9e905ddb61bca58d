"""Listing the samples of a SoundFont: SF2, or SF3, whose samples are Ogg files.

The tables and the generators' numbers are those of the SoundFont 2.04 specification.
"""

import contextlib
import functools
import io
import itertools
import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from ....base.errors import VaparError
from .listing import Listing, Loop, Sample, StoredFile, relative_path

_LAYOUTS = {
    b"phdr": "<20sHHH12x",  # name, program, bank, first zone
    b"inst": "<20sH",  # name, first zone
    b"shdr": "<20s5I4xH",  # name, start, end, loop start, loop end, rate, type
    **dict.fromkeys((b"pbag", b"ibag"), "<H2x"),  # first generator
    **dict.fromkeys((b"pgen", b"igen"), "<HH"),  # generator, amount
}
_DECAY, _SUSTAIN, _INSTRUMENT, _VELOCITY_RANGE, _SAMPLE, _LOOP_MODE = 36, 37, 41, 44, 53, 54
_INHERITED = _DECAY, _SUSTAIN, _VELOCITY_RANGE, _LOOP_MODE
_ALL_VELOCITIES = 127 << 8  # The highest is in the high byte.
_RIGHT, _LEFT, _COMPRESSED, _IN_ROM = 0x2, 0x4, 0x10, 0x8000
_MAX_CHUNKS, _MAX_TABLE_BYTES, _MAX_ZONES = 100, 4 << 20, 200_000

Tables = dict[bytes, list[tuple[Any, ...]]]
Zone = dict[int, int]
Use = tuple[tuple[int, int], Zone, Zone]  # velocities, and a zone of a preset and of its instrument


def list_presets(path: Path) -> Listing:
    """Return the samples of every preset, with paths such as `Violin/C4`."""
    real_path = Path(os.path.realpath(path))
    try:
        with real_path.open("rb") as file:
            chunks = dict(itertools.islice(_chunks(file), _MAX_CHUNKS))
            tables = {name: _read_table(file, name, *chunks[name]) for name in _LAYOUTS}
        listing, presets = Listing(), set[str]()
        for name, uses in _presets(tables):
            folder, names = _unique_name(name, presets), set[str]()
            for index in _without_right_channels(uses, tables):
                header, (velocities, *zones) = tables[b"shdr"][index], uses[index]
                stored = _stored(real_path, *chunks[b"smpl"], header)
                sample = Sample(stored, velocities=velocities, loop=_loop(header, *zones))
                listing.samples[relative_path(folder, _unique_name(header[0], names))] = sample
    except (struct.error, LookupError) as error:
        raise VaparError("it is a damaged or unfinished SoundFont; copy it again") from error
    return listing


def _chunks(file: BinaryIO) -> Iterator[tuple[bytes, tuple[int, int]]]:
    """Yield each chunk's name, with its offset and its size, at any depth."""
    offset, file_size = 12, file.seek(0, os.SEEK_END)
    while offset + 9 <= file_size:
        file.seek(offset)
        name, size = struct.unpack("<4sI", file.read(8))
        yield name, (offset + 8, min(size, file_size - offset - 8))
        offset += 12 if name == b"LIST" else 8 + size
        file.seek(offset)
        # Some SF3 files leave out the zero that should follow a chunk of odd size.
        offset += size % 2 and file.read(1) == b"\0"


def _read_table(file: BinaryIO, name: bytes, offset: int, size: int) -> list[tuple[Any, ...]]:
    """Return a table's rows. The last row only marks its end."""
    if size > _MAX_TABLE_BYTES:
        raise VaparError("its tables are too large for a SoundFont; copy it again")
    file.seek(offset)
    return list(struct.iter_unpack(_LAYOUTS[name], file.read(size)))


def _zones(tables: Tables, owners: bytes, target: int) -> list[list[Zone]]:
    """Return the zones of each preset or instrument that have a target, with its global zone's."""
    bags, generators = tables[owners[:1] + b"bag"], tables[owners[:1] + b"gen"]
    for table in (tables[owners], bags):
        if any(row[-1] > following[-1] for row, following in itertools.pairwise(table)):
            raise LookupError
    result = []
    for owner, following in itertools.pairwise(tables[owners]):
        indices = range(owner[-1], following[-1])
        zones: list[Zone] = [
            dict(generators[bags[index][0] : bags[index + 1][0]]) for index in indices
        ]
        shared = zones[0] if zones and target not in zones[0] else {}
        defaults = {_VELOCITY_RANGE: _ALL_VELOCITIES}
        defaults |= {key: shared[key] for key in _INHERITED if key in shared}
        result.append([defaults | zone for zone in zones if target in zone])
    return result


def _presets(tables: Tables) -> Iterator[tuple[bytes, dict[int, Use]]]:
    """Yield each preset's name, and how it uses each sample that it plays."""
    instruments, presets = _zones(tables, b"inst", _SAMPLE), _zones(tables, b"phdr", _INSTRUMENT)
    if sum(len(instruments[zone[_INSTRUMENT]]) for each in presets for zone in each) > _MAX_ZONES:
        raise VaparError(f"it has over {_MAX_ZONES} zones; export one preset with an editor")
    headers = tables[b"phdr"]
    for index in sorted(range(len(presets)), key=lambda n: (headers[n][2], headers[n][1])):
        uses: dict[int, Use] = {}
        for outer in presets[index]:
            for inner in instruments[outer[_INSTRUMENT]]:
                highs, lows = zip(
                    *(divmod(zone[_VELOCITY_RANGE], 256) for zone in (outer, inner)), strict=True
                )
                if (low := max(*lows, 1)) <= (high := min(*highs, 127)):
                    known = uses[inner[_SAMPLE]][0] if inner[_SAMPLE] in uses else (low, high)
                    uses[inner[_SAMPLE]] = (min(low, known[0]), max(high, known[1])), outer, inner
        yield headers[index][0], uses


def _loop(header: tuple[Any, ...], outer: Zone, inner: Zone) -> Loop | None:
    """Return a sample's loop with its volume envelope's decay, or None if it is not looped."""

    def amount(generator: int, default: int) -> int:
        """Return the sum of the instrument's and the preset's signed amounts."""
        return (inner.get(generator, default) + outer.get(generator, 0) + 2**15) % 2**16 - 2**15

    _, start, _, first, end, _, sample_type = header
    origin = 0 if sample_type & _COMPRESSED else start
    if not (inner.get(_LOOP_MODE, 0) & 1 and origin <= first < end):
        return None
    decay_s = 2 ** (amount(_DECAY, -12_000) / 1_200)  # the time to fall by 100 dB
    return Loop(first - origin, end - origin, 100 / decay_s, -max(amount(_SUSTAIN, 0), 0) / 10)


def _without_right_channels(indices: dict[int, Use], tables: Tables) -> list[int]:
    """Return the samples that are in the file, with only the left one of each stereo pair."""
    types = {index: tables[b"shdr"][index][-1] for index in sorted(indices)}
    unwanted = _IN_ROM | _RIGHT * any(each & _LEFT for each in types.values())
    return [index for index, each in types.items() if not each & unwanted]


def _unique_name(field: bytes, taken: set[str]) -> str:
    """Return the name in a table's field, with a number if it is taken, and mark it as taken."""
    name = field.partition(b"\0")[0].decode("latin-1").strip()
    if name.lower() in taken:
        name = f"{name} ({len(taken) + 1})"
    taken.add(name.lower())
    return name


def _stored(path: Path, data_offset: int, data_size: int, header: tuple[Any, ...]) -> StoredFile:
    """Return a sample as a sound file: as it is if it is compressed, or else with a WAV header."""
    _, start, end, _, _, rate_hz, sample_type = header
    unit = 1 if sample_type & _COMPRESSED else 2
    size = max(min(end * unit, data_size) - start * unit, 0)
    wav_header = struct.pack(
        "<4sI8sIHHIIHH4sI",
        *(b"RIFF", 36 + size, b"WAVEfmt ", 16, 1, 1, rate_hz, 2 * rate_hz % 2**32, 2, 16),
        *(b"data", size),
    )
    offset = data_offset + start * unit
    opener = functools.partial(_extract, path, offset, size, wav_header * (unit == 2))
    return StoredFile(path, f"{offset}+{size}", size, opener)


@contextlib.contextmanager
def _extract(path: Path, offset: int, size: int, header: bytes) -> Iterator[BinaryIO]:
    """Yield a file in memory, of a header and then a range of the SoundFont's bytes."""
    with path.open("rb") as file:
        file.seek(offset)
        yield io.BytesIO(header + file.read(size))
