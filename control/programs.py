"""Program changes, which select a song of a set list or else the nearest factory patch."""

from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path

from ..base.errors import VaparError, unknown_name_error
from ..engine import Engine, packing
from ..engine.engine import commands_of, parts_of, whole_number
from ..patches import parameters
from ..patches.folders import FACTORY
from ..patches.parameters import PARTS
from ..patches.patch import FileStamp, Patch, PatchReader
from ..patches.set_list import Song, read_set_list
from ..patches.values import Value
from .general_midi import PATCH_NAMES

_PROGRAMS_PER_BANK = 128


class Programs:
    """The songs or factory patches that a program change can load. Parts count from 0.

    `overrides` holds, for each part, parameter values that replace those of every patch, except for
    persistent parameters. With `general_midi`, a program replaces the factory patch of any part but
    the `named_parts`. A user's own patch always stays.
    """

    def __init__(
        self,
        engine: Engine,
        set_list: Path | None = None,
        general_midi: bool = False,
        overrides: Sequence[dict[str, Value]] = (),
        named_parts: Collection[int] = (),
        reader: PatchReader | None = None,
    ) -> None:
        self._commands, self._parts = commands_of(engine), parts_of(engine)
        self.set_list_path, self._overrides = set_list, overrides
        self.stamps: dict[Path, FileStamp] = {}  # of the set list and every file that it uses
        self.songs: list[Song] = []
        self.song_index: int | None = None  # of the current song
        self._song_parts: Sequence[int] = (0,)  # that play the current song, if it names none
        # By part and name, these are the persistent values that the current song has replaced.
        self._replaced_values: dict[tuple[int, str], Value] = {}
        self._fixed_values: Sequence[dict[str, Value]] = [{}] * PARTS
        self.named_parts, self._general_midi = named_parts, general_midi and not set_list
        self._reader, self._factory_patches = reader or PatchReader(), dict[str, Patch]()
        self.notify: Callable[[str], None] = lambda _: None  # gets remarks, on any thread
        self._remarked: set[str] = set()
        self._programmed_parts: set[int] = set()  # those that have been sent a program
        if set_list:
            self.load_set_list()

    def read_factory_patches(self) -> None:
        """Read every patch that a program can choose, so that a change takes no time."""
        if self._general_midi:
            packing.prepare(map(self._factory_patch, range(len(PATCH_NAMES))))

    def fix_values(self, values: Sequence[dict[str, Value]]) -> None:
        """Give each part some values now, which no song can change."""
        self._fixed_values = values
        self._replaced_values = {
            (part, name): value
            for (part, name), value in self._replaced_values.items()
            if name not in values[part]
        }
        for part, part_values in enumerate(values):
            self._parts.set(part, part_values)

    def load_set_list(self) -> None:
        """Read or reread the set list. Edits to the current song take effect at once."""
        assert self.set_list_path
        reader = PatchReader()
        try:
            songs = read_set_list(reader.find(self.set_list_path), reader)
        finally:
            self.stamps = reader.stamps
        packing.prepare(p for song in songs for p in [song.patch, *song.parts.values()] if p)
        with self._commands.batch():
            old_songs, self.songs = self.songs, songs
            if (index := self.song_index) is None:
                return
            current, names = old_songs[index], [song.name for song in songs]
            has_moved = names[index : index + 1] != [current.name]
            if has_moved and current.name in names:
                index = names.index(current.name)
            self.song_index = index = min(index, len(songs) - 1)
            if songs[index].name == current.name:
                self._apply_song_edit(current, songs[index])

    def _apply_song_edit(self, old: Song, new: Song) -> None:
        """Apply an edit of the current song, except to parts that have loaded another patch."""
        old_patches = self._patches_by_part(old, self._song_parts)
        for part, patch in self._patches_by_part(new, self._song_parts).items():
            if part not in old_patches:
                self._install(part, patch)
            elif self._parts.as_loaded[part] is old_patches[part]:
                self._parts.apply_edit(part, patch)

    def change_program(self, parts: Sequence[int], bank: tuple[int, int], program: int) -> None:
        """Act on a MIDI program change for these parts. `bank` is the bank's MSB and LSB.

        A program past the end of the set list changes nothing. General MIDI's banks hold only
        variations of each program, and are ignored.
        """
        if self.songs:
            # Controllers differ in which byte they count banks with, so either is accepted.
            index = _PROGRAMS_PER_BANK * (bank[0] or bank[1]) + program
            if index < len(self.songs) and (parts or self.songs[index].parts):
                self._load_song(index, parts)
            return
        for part in parts:
            playing = self._parts.patches[part]
            self._programmed_parts.add(part)
            if not self._follows_programs(part):
                self._remark_once(
                    f"A MIDI program change was ignored, so that {playing.name} stays. "
                    "To choose sounds by program, use --set-list."
                )
            elif (patch := self._factory_patch(program)).source != playing.source:
                self._install(part, patch)

    def reset_programs(self) -> None:
        """Act on a file's General MIDI reset, which makes the piano every channel's default."""
        for part in filter(self._follows_programs, range(PARTS)):
            if part not in self._programmed_parts:
                self.change_program([part], (0, 0), 0)

    def _follows_programs(self, part: int) -> bool:
        """Return whether a General MIDI program may replace a part's patch."""
        source = self._parts.patches[part].source
        is_factory = source is not None and source.parent == FACTORY
        return self._general_midi and is_factory and part not in self.named_parts

    def _factory_patch(self, program: int) -> Patch:
        """Return the factory patch of a General MIDI program, which is read only once."""
        if (name := PATCH_NAMES[program]) not in self._factory_patches:
            self._factory_patches[name] = self._reader.read_patch(FACTORY / f"{name}.yaml")
        return self._factory_patches[name]

    def _remark_once(self, text: str) -> None:
        """Tell the user something, unless they have been told already."""
        if text not in self._remarked:
            self._remarked.add(text)
            self.notify(text)

    def select_song(self, name_or_number: object, part: int = 0) -> None:
        """Load a song by its name or its number from 1. It goes to `part` if it names no parts."""
        self._require_set_list()
        names = [song.name.lower() for song in self.songs]
        if not isinstance(name_or_number, str):
            index = whole_number(name_or_number, "a song's number", 1, len(names)) - 1
        elif name_or_number.lower() in names:
            index = names.index(name_or_number.lower())
        else:
            known = (song.name for song in self.songs)
            raise unknown_name_error("song", name_or_number, known, "see the set list")
        self._load_song(index, [part])

    def step_song(self, offset: int, part: int = 0) -> None:
        """Load the song `offset` places after the current one. Past either end, do nothing."""
        self._require_set_list()
        if 0 <= (index := (self.song_index or 0) + offset) < len(self.songs):
            self._load_song(index, [part])

    def _require_set_list(self) -> None:
        """Raise `VaparError` if there is no set list."""
        if not self.songs:
            raise VaparError("there is no set list; start `vapar play` with --set-list")

    @staticmethod
    def _patches_by_part(song: Song, parts: Iterable[int]) -> dict[int, Patch]:
        """Return the patch that a song gives each part. A single patch goes to all of `parts`."""
        return dict.fromkeys(parts, song.patch) if song.patch else song.parts

    def _load_song(self, index: int, parts: Sequence[int]) -> None:
        """Make a song the current one, and load its patches and its tempo."""
        with self._commands.batch():
            song = self.songs[index]
            # A split or a tuning belongs to its song, and must not carry over into the next.
            for (part, name), value in list(self._replaced_values.items()):
                self._parts.set(part, {name: value})
            self._replaced_values.clear()
            for part, patch in self._patches_by_part(song, parts).items():
                self._install(part, patch)
            if song.tempo_bpm is not None:
                self._parts.set_tempo(song.tempo_bpm)
            self.song_index, self._song_parts = index, parts

    def _install(self, part: int, patch: Patch) -> None:
        """Load a patch with the part's overrides. For a song, first save the persistent values."""
        for name in patch.values if self.songs else ():
            if parameters.find(name).persistent and name not in self._fixed_values[part]:
                self._replaced_values.setdefault((part, name), self._parts.values[part][name])
        overrides = self._overrides[part] if self._overrides else {}
        values = {name: v for name, v in overrides.items() if not parameters.find(name).persistent}
        self._parts.install(part, patch, patch.values | values | self._fixed_values[part])
