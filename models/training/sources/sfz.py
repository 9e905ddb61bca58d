"""Listing the notes of an SFZ instrument."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path

from ....base.errors import VaparError
from ...instrument import articulations
from .listing import (
    MAX_SAMPLES,
    OUTSIDE,
    Listing,
    Sample,
    StoredFile,
    fold,
    printable,
    relative_path,
    split_inside,
)
from .sfz_text import Budget, FindFile, Parser

SUFFIX = ".sfz"
MISSING = "it is missing; keep an SFZ file and its samples together"
_VOLUMES = ("volume", "group_volume", "master_volume", "global_volume")
_LABELS = ("sw_label", "group_label", "master_label")
_MAX_GAIN_DB = 48.0

Region = dict[str, str]


def list_on_disk(path: Path) -> Listing:
    """Return the notes of an SFZ file, which may use only the files under its own folder."""
    root = Path(os.path.realpath(path.parent))

    @functools.cache
    def names_in(folder: Path) -> dict[str, str]:
        """Return a folder's names, both as they are and as they fold."""
        names = sorted(os.listdir(folder)) if os.path.isdir(folder) else []
        return {fold(name): name for name in names} | {name: name for name in names}

    @functools.cache
    def find_file(parts: tuple[str, ...]) -> StoredFile:
        found = root
        for part in parts:
            if not (name := names_in(found).get(part) or names_in(found).get(fold(part))):
                raise VaparError(MISSING)
            if not (found := Path(os.path.realpath(found / name))).is_relative_to(root):
                raise VaparError(OUTSIDE)
        if not os.path.isfile(found):
            raise VaparError(MISSING)
        return StoredFile.on_disk(found)

    return list_notes(StoredFile.on_disk(path), find_file, Budget())


def list_notes(file: StoredFile, find_file: FindFile, budget: Budget) -> Listing:
    """Return the samples that an instrument's keys play, each once, in the order of its text."""
    parser, listing = Parser(find_file, budget), Listing()
    samples: dict[StoredFile, list[Sample]] = {}
    paths: dict[StoredFile, Path] = {}
    for region in parser.regions(file):
        if region.get("sample", "*")[:1] in "*":  # A generator, such as `*sine`, has no file.
            continue
        name, is_note = region.get("default_path", "") + region["sample"], _is_note(region)
        try:
            parts = split_inside(name)
            stored = find_file(parts)
        except VaparError as error:
            if is_note:
                listing.skipped[printable(name)] = str(error)
            continue
        listing.used.add(stored)
        if is_note:
            samples.setdefault(stored, []).append(_sample(stored, region))
            if stored not in paths:
                paths[stored] = _with_articulation(relative_path(*parts), region)
    for stored, path in paths.items():
        merged = list(_merge_overlaps(samples[stored]))
        for sample in merged:
            # The notes that share a file are told apart by their offsets.
            suffix = f"@{sample.first}" if len(merged) > 1 else ""
            listing.samples[path.with_name(path.name + suffix)] = sample
    if len(listing.samples) > MAX_SAMPLES:
        raise VaparError(f"it has over {MAX_SAMPLES} samples; name a smaller instrument")
    listing.used |= parser.included
    return listing


def _number(region: Region, opcode: str, default: float) -> float:
    """Return an opcode's value. As in players, one that is not a number counts as absent."""
    with contextlib.suppress(KeyError, ValueError):
        if math.isfinite(value := float(region[opcode])):
            return value
    return default


def _is_note(region: Region) -> bool:
    """Return whether pressing a key sounds a region, and not a release or a pedal."""
    return (
        not region.get("trigger", "").lower().startswith("release")
        and "controller" not in region
        and _number(region, "hikey", 127) >= 0
        and _number(region, "end", 0) >= 0
    )


def _sample(file: StoredFile, region: Region) -> Sample:
    """Return what a region plays. SFZ's `end` is the last frame, and 0 stands for the file's."""
    last = int(_number(region, "end", 0))
    gain_db = sum(_number(region, opcode, 0) for opcode in _VOLUMES)
    lowest = max(_number(region, "lovel", 1), _number(region, "xfin_lovel", 1), 1)
    highest = min(_number(region, "hivel", 127), _number(region, "xfout_hivel", 127), 127)
    return Sample(
        file,
        first=max(int(_number(region, "offset", 0)), 0),
        end=last + 1 if last else None,
        gain_db=min(max(gain_db, -_MAX_GAIN_DB), _MAX_GAIN_DB),
        velocities=(int(min(lowest, 127)), int(max(highest, 1))),
    )


def _merge_overlaps(samples: list[Sample]) -> Iterator[Sample]:
    """Yield the samples of one file, with those that play mostly the same frames made one."""
    merged, *others = sorted(samples, key=lambda sample: sample.first)
    for sample in others:
        ends = merged.end or math.inf, sample.end or math.inf
        shorter = min(ends[0] - merged.first, ends[1] - sample.first)
        if sample.first > merged.first and 2 * (min(ends) - sample.first) < shorter:
            yield merged
            merged = sample
        else:
            velocities = (*(merged.velocities or ()), *(sample.velocities or ()))
            merged = merged._replace(
                end=merged.end and sample.end and max(merged.end, sample.end),
                velocities=(min(velocities), max(velocities)),
            )
    yield merged


def _with_articulation(path: Path, region: Region) -> Path:
    """Return a sample's path, within a folder for its articulation if only a label names that."""
    named = articulations.name_in(" ".join(region.get(label, "") for label in _LABELS))
    is_news = named != articulations.SUSTAIN and named != articulations.name_in(str(path))
    return named / path if is_news else path
