"""What a program change or a song's number loads: a set list, or else General MIDI's nearest."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ..base.errors import VaparError, unknown_name_error
from ..engine import Engine, packing
from ..engine.engine import commands_of, parts_of, whole_number
from ..patches import parameters, set_list
from ..patches.patch import FileStamp, Patch, PatchReader
from ..patches.set_list import Song
from ..patches.values import Value

# Numbered from 0, as they are sent.
GENERAL_MIDI = {
    "electric-piano": (4, 5),
    "bell": (8, 9, 14, 112),
    "bass": (32, 33, 34, 35, 36, 37, 38, 39),
    "brass": (62, 63),
    "harmonium": (20, 21, 22, 23),
    "violin": (40, 41, 110),
    "cello": (42, 43),
    "ensemble": (44, 48, 49, 50, 51),
    "voice": (52, 53, 54),
    "trumpet": (56, 57, 59, 60, 61),
    "oboe": (68, 69, 70, 111),
    "clarinet": (71,),
    "flute": (72, 73, 74, 75),
}
_NEAREST = {program: name for name, programs in GENERAL_MIDI.items() for program in programs}
_A_BANK = 128


class Programs:
    """All is read beforehand, so that a change takes no time. `settings` overrule every patch."""

    def __init__(
        self,
        engine: Engine,
        set_list: Path | None = None,
        general_midi: bool = False,
        settings: Sequence[dict[str, Value]] = (),
    ) -> None:
        self._link, self._parts = commands_of(engine), parts_of(engine)
        self.set_list, self._settings = set_list, settings
        self.stamps: dict[Path, FileStamp] = {}
        self.songs: list[Song] = []
        self.song_index: int | None = None  # of the song that plays
        self._asked: Sequence[int] = (0,)  # the parts that took it, if it names none
        self._before: dict[tuple[int, str], Value] = {}  # of the staying values that it set
        self._first = list(self._parts.patches)
        self._factory: dict[str, Patch] = {}
        if set_list:
            self.read()
        elif general_midi:
            reader = PatchReader()
            self._factory = {name: reader.read_patch(name) for name in GENERAL_MIDI}
            packing.prepare(self._factory.values())

    def read(self) -> None:
        """Read the set list, or read it again. What was edited in the present song is heard."""
        assert self.set_list
        reader = PatchReader()
        try:
            found = set_list.read_set_list(reader.find(self.set_list), reader)
        finally:
            self.stamps = reader.stamps
        packing.prepare(p for song in found for p in [song.patch, *song.parts.values()] if p)
        with self._link.batch():
            old, self.songs = self.songs, found
            if self.song_index is not None:
                names = [song.name for song in found]
                playing = old[self.song_index]
                moved = names[self.song_index : self.song_index + 1] != [playing.name]
                self.song_index = (
                    names.index(playing.name)
                    if moved and playing.name in names
                    else self.song_index
                )
                self.song_index = min(self.song_index, len(found) - 1)
                if found[self.song_index].name == playing.name:
                    self._refresh(playing, found[self.song_index])

    def _refresh(self, old: Song, new: Song) -> None:
        before = self._patches(old, self._asked)
        for part, patch in self._patches(new, self._asked).items():
            if part not in before:
                self._install(part, patch)
            elif self._parts.as_loaded[part] is before[part]:
                self._parts.apply_edit(part, patch)

    def change(self, parts: Sequence[int], bank: tuple[int, int], program: int) -> None:
        """A program that does not exist changes nothing."""
        if self.songs:
            # Controllers differ in which byte they count banks with, so either will do.
            place = _A_BANK * (bank[0] or bank[1]) + program
            if place < len(self.songs) and (parts or self.songs[place].parts):
                self._play(place, parts)
        elif self._factory:
            for part in parts:
                patch = self._factory.get(_NEAREST.get(program, ""), self._first[part])
                if patch.source != self._parts.patches[part].source:
                    self._install(part, patch)

    def select_song(self, wanted: object, part: int = 0) -> None:
        """A song by its name, or by its number from 1."""
        self._check()
        names = [song.name.lower() for song in self.songs]
        if not isinstance(wanted, str):
            self._play(whole_number(wanted, "a song's number", 1, len(names)) - 1, [part])
        elif wanted.lower() in names:
            self._play(names.index(wanted.lower()), [part])
        else:
            raise unknown_name_error(
                "song", wanted, (song.name for song in self.songs), "see the set list"
            )

    def step_song(self, songs: int, part: int = 0) -> None:
        """On or back, but not past either end."""
        self._check()
        if 0 <= (place := (self.song_index or 0) + songs) < len(self.songs):
            self._play(place, [part])

    def _check(self) -> None:
        if not self.songs:
            raise VaparError("there is no set list; start `vapar play` with --set-list")

    @staticmethod
    def _patches(song: Song, parts: Iterable[int]) -> dict[int, Patch]:
        return dict.fromkeys(parts, song.patch) if song.patch else song.parts

    def _play(self, place: int, parts: Sequence[int]) -> None:
        with self._link.batch():
            song = self.songs[place]
            # A split or a tuning belongs to its song, and must not linger into the next.
            for (part, name), value in list(self._before.items()):
                self._parts.set(part, {name: value})
            self._before.clear()
            for part, patch in self._patches(song, parts).items():
                self._install(part, patch)
            if song.tempo_bpm is not None:
                self._parts.set_tempo(song.tempo_bpm)
            self.song_index, self._asked = place, parts

    def _install(self, part: int, patch: Patch) -> None:
        for name in patch.values if self.songs else ():
            if parameters.find(name).persistent:
                self._before.setdefault((part, name), self._parts.values[part][name])
        overruling = self._settings[part] if self._settings else {}
        kept = {name: v for name, v in overruling.items() if not parameters.find(name).persistent}
        self._parts.install(part, patch, patch.values | kept)
