"""Parsing the text of an SFZ instrument into regions. The format is described at sfzformat.com."""

import codecs
import itertools
import re
from collections.abc import Callable, Iterator

from ....base.errors import VaparError
from .listing import StoredFile, printable, split_inside

MAX_TEXT_BYTES = 8 << 20  # with every include and macro expanded
_MIN_FILE_BYTES = 1 << 10  # Each include counts as at least this much.
_MAX_INCLUDE_DEPTH = 16
_MAX_VALUE_LENGTH = 1_024
_MAX_REGIONS = 50_000
_LEVELS = ("control", "global", "master", "group", "region")  # Each inherits from those before.
_OPCODES = re.compile(
    r"sample|default_path|trigger|offset|end|(global_|master_|group_)?volume|(hi)?key"
    r"|(xfin_)?lovel|(xfout_)?hivel|(sw|master|group)_label|(on|start)_(lo|hi)(hd)?cc\d+"
)
_COMMENT = re.compile(r"//[^\n]*|/\*.*?(\*/|\Z)", re.DOTALL)
_TOKEN = re.compile(
    r'<(?P<header>\w+)>|#define[ \t]+(?P<macro>\$\w+)|#include[ \t]*"(?P<include>[^"\n]*)"'
    r"|(?<![^\s>])(?P<opcode>[\w$]+)="
)
_MACRO = re.compile(r"\$\w{1,64}")

# This returns the file with these path parts in the instrument's folder, or raises `VaparError`.
FindFile = Callable[[tuple[str, ...]], StoredFile]


class Budget:
    """How much more text may be parsed. All the instruments in one archive share a budget."""

    def __init__(self) -> None:
        self._bytes_left = MAX_TEXT_BYTES

    def spend(self, size: int) -> None:
        """Count this much text, and raise `VaparError` if that passes the limit."""
        self._bytes_left -= size
        if self._bytes_left < 0:
            raise VaparError(
                f"with includes and macros, its text is over {MAX_TEXT_BYTES >> 20} MB; "
                "name the folder of its samples instead"
            )


class Parser:
    """The parser of one instrument. `included` collects the files that its text includes."""

    def __init__(self, find_file: FindFile, budget: Budget) -> None:
        self._find_file, self._budget = find_file, budget
        self._macros: dict[str, str] = {}
        self.included: set[StoredFile] = set()

    def regions(self, file: StoredFile) -> list[dict[str, str]]:
        """Return the opcodes that training uses of each region, with those that it inherits."""
        scopes: list[dict[str, str]] = [{} for _ in _LEVELS]
        opcodes, regions = scopes[0], []
        for name, value in self._statements(file, 0):
            if value is not None:
                # Any controller's trigger has the same meaning here, so all share one name.
                opcodes["controller" if "cc" in name else name] = value
            elif name not in _LEVELS:
                opcodes = {}
            else:
                level = _LEVELS.index(name)
                for index in range(level, len(_LEVELS) if level else 1):
                    scopes[index] = {}
                opcodes = scopes[level]
                if name == "region":
                    regions.append(list(scopes))
            if len(regions) > _MAX_REGIONS:
                raise VaparError(f"it has over {_MAX_REGIONS} regions; name a smaller instrument")
        return [{name: each[name] for each in region for name in each} for region in regions]

    def _statements(self, file: StoredFile, depth: int) -> Iterator[tuple[str, str | None]]:
        """Yield each opcode's name and value, and each header's name with None."""
        text = _COMMENT.sub(" ", self._read(file))
        for token, following in itertools.pairwise(itertools.chain(_TOKEN.finditer(text), [None])):
            assert token
            # A value may hold spaces, so it runs up to the next token or the end of its line.
            end = following.start() if following else len(text)
            value = text[token.end() : end].partition("\n")[0].strip()
            if token["header"]:
                yield token["header"].lower(), None
            elif token["macro"]:
                self._macros[token["macro"]] = self._expand(value)
            elif token["opcode"]:
                if _OPCODES.fullmatch(name := self._expand(token["opcode"]).lower()):
                    yield ("hikey" if name == "key" else name), self._expand(value).strip('"')
            else:
                yield from self._statements(self._include(token["include"], depth), depth + 1)

    def _include(self, name: str, depth: int) -> StoredFile:
        """Return an included file. At any depth, its path starts from the main file's folder."""
        if depth >= _MAX_INCLUDE_DEPTH:
            raise VaparError(
                f"its includes are over {_MAX_INCLUDE_DEPTH} deep; check that none includes itself"
            )
        name = self._expand(name)
        try:
            file = self._find_file(split_inside(name))
        except VaparError as error:
            raise VaparError(f"it includes {printable(name)}, but {error}") from error
        self.included.add(file)
        return file

    def _read(self, file: StoredFile) -> str:
        """Return a file's text, with newlines as line ends."""
        self._budget.spend(max(file.size, _MIN_FILE_BYTES))
        with file.open() as stream:
            content = stream.read(file.size)
        is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        try:
            text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
        except UnicodeError:
            text = content.decode("cp1252", "replace")
        return text.replace("\r", "\n")

    def _expand(self, text: str) -> str:
        """Return a text with its macros replaced. The longest name that fits is the one meant."""

        def replace(match: re.Match[str]) -> str:
            word = match[0]
            size = next((n for n in range(len(word), 1, -1) if word[:n] in self._macros), 0)
            replacement = self._macros.get(word[:size], "") + word[size:]
            self._budget.spend(len(replacement))
            return replacement

        if len(text) > _MAX_VALUE_LENGTH or (
            len(text := _MACRO.sub(replace, text)) > _MAX_VALUE_LENGTH
        ):
            raise VaparError(
                f"a value or a macro in it has over {_MAX_VALUE_LENGTH} characters; shorten it"
            )
        return text
