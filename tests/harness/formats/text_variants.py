"""A patch, a set list, a tuning and a contour, in the many ways that users type and save them."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from vapar.patches import curves, patch, scala, set_list

PATCH = """description: Café
voice: fm
parameters:
  gain_db: -6.5
  reverb: 0.001
  attack_ms: 10
  mono: "on"
  legato: "off"
  lowest_key: 61
  tonic: 277.1826309768721
modulation:
  - {from: lfo_1, to: pan, range: [0, 0.5]}
"""
SET_LIST = """songs:
  - name: "no"
    patch: bell
    tempo_bpm: 92.5
  - name: "1.10"
    parts:
      1: bass
      2: {patch: bell, parameters: {highest_key: 61}}
"""
SCALE = "! é.scl\nA pélog\n3\n!\n120.5\n3/2\n2/1\n"
MAP = "! é.kbm\n3\n0\n127\n60\n69\n432.5\n3\n0\nx\n2\n"
CONTOUR = "seconds,hz\n0.0,220.0\n0.25,220.0\n0.5,0\n0.75,277.183\n1.0,220.0\n"


class Variant(NamedTuple):
    """One spelling or encoding of a clean text. It must read the same, or else be refused."""

    kind: str  # the file's name, which is its key in CLEAN_TEXTS and READERS
    name: str
    content: bytes
    expected_error: str = ""  # part of the error message, if the file must be refused


def _patch_summary(loaded: patch.Patch) -> object:
    """Return the fields by which two patches are compared."""
    return loaded.description, loaded.voice, loaded.values, loaded.modulation


def _set_list_summary(path: Path) -> object:
    """Read a set list, and return each song's name, tempo and patches for comparison."""
    return [
        (
            song.name,
            song.tempo_bpm,
            [_patch_summary(p) for p in [song.patch, *song.parts.values()] if p],
        )
        for song in set_list.read_set_list(path, patch.PatchReader())
    ]


CLEAN_TEXTS = {
    "patch.yaml": PATCH,
    "set.yaml": SET_LIST,
    "a.scl": SCALE,
    "a.kbm": MAP,
    "a.csv": CONTOUR,
}
# Each reader returns a value that compares equal for two files that mean the same.
READERS: dict[str, Callable[[Path], object]] = {
    "patch.yaml": lambda path: _patch_summary(patch.load(path)),
    "set.yaml": _set_list_summary,
    "a.scl": lambda path: scala.read(path, None).pitches.tolist(),
    "a.kbm": lambda path: scala.read(None, path).pitches.tolist(),
    "a.csv": lambda path: (curves.read_contour(path).values.astype(float) * 50).round().tolist(),
}
_ENCODINGS: dict[str, Callable[[str], bytes]] = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: (
        text.replace("  ", "\t").replace("- n", "-\tn").replace(": ", ":\t").encode()
    ),
    "spaces at line ends": lambda text: text.replace("\n", " \t\n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "blank lines, and DOS's end mark": lambda text: (text + "\n\n\x1a").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
}
# Each row is a title, and then pairs of an old text and its replacement. If the edited file must be
# refused, the title ends with "!" and part of the error message.
_EDITS: dict[str, list[tuple[str, ...]]] = {
    "patch.yaml": [
        ("letter case", "parameters", "Parameters", "gain_db", "GAIN_DB", "fm", "FM", "pan", "Pan"),
        ("a decimal comma", "-6.5", "-6,5", "0.001", "0,001"),
        ("a typesetter's minus", "-6.5", "\u22126.5"),
        ("a tab among spaces", "  reverb", "\treverb"),
        ("1e-3", "0.001", "1e-3"),
        ("a leading zero", "_ms: 10", "_ms: 010"),
        ("bare on and no", '"on"', "on", '"off"', "no"),
        ("Yes and false", '"on"', "Yes", '"off"', "false"),
        ("C#4", "key: 61", "key: C#4", "277.1826309768721", "C#4"),
        ("Db4", "key: 61", "key: Db4", "277.1826309768721", "db4"),
        ("document marks", "description", "---\n# mine\ndescription", "0.5]}", "0.5]}\n---"),
        ("a repeated key!line 4 too", "  reverb", "  Gain_db: 0\n  reverb"),
        ("a misspelt key!did you mean 'parameters'", "parameters", "paramters"),
        ("a misspelt parameter!did you mean 'reverb'", "reverb", "revreb"),
        ("1,000!may be 1.000 or 1000", "_ms: 10", "_ms: 1,000"),
        ("a decimal comma in brackets!with a point", "0.5]", "0,5]"),
        ("a semicolon in brackets!line 12", "0, 0.5", "0; 0,5"),
        ("a title row!line 2", "description", "My patch\ndescription"),
    ],
    "set.yaml": [
        ("bare no and 1.10", '"no"', "no", '"1.10"', "1.10"),
        ("letter case", "songs", "SONGS", "bass", "Bass", "patch: bell\n", "Patch: BELL\n"),
        ("a decimal comma", "92.5", "92,5"),
        ("a note name", "61", "Db4"),
        ("aliases", "bell\n", "&b bell\n", "{patch: bell", "{<<: {patch: *b }"),
        ("a repeated part!line 7 too", "      2:", "      1:"),
        ("a part as 1 and as 01!given twice", "      2:", "      01:"),
        ("a misspelt key!did you mean 'tempo_bpm'", "tempo_bpm", "tempo"),
    ],
    "a.scl": [
        ("a decimal comma", "120.5", "120,5"),
        ("words after a value", "3/2", "3 / 2  the fifth", "120.5", "120.5 cents"),
        ("1.205e2", "120.5", "1.205e2"),
        ("too few notes!it ends", "\n3\n", "\n4\n"),
        ("a ratio with a colon!line 6", "3/2", "3:2"),
        ("a semicolon between notes!line 5", "120.5\n", "120.5;300.0\n"),
    ],
    "a.kbm": [
        ("a decimal comma", "432.5", "432,5"),
        ("letter case", "x", "X"),
        ("4.325e2", "432.5", "4.325e2"),
        ("note names", "\n60\n69", "\nC4\nA4"),
    ],
    "a.csv": [
        ("no header", "seconds,hz\n", ""),
        ("title rows", "seconds,hz", "My alap\n2 takes, 1 kept\n\nTime (s),F0 (Hz)"),
        ("semicolons and decimal commas", ",", ";", ".", ",", "seconds", "sep=;\nseconds"),
        ("tabs and decimal commas", ",", "\t", ".", ","),
        ("spaces and decimal commas", ",", "  ", ".", ","),
        ("quotes", ",", '","', "\n", '"\n"', "seconds", '"seconds'),
        ("1e-3", "0.25", "250e-3"),
        ("note names", "220.0", "A3", "277.183", "C#4"),
        ("words for no pitch", "0.5,0", "0.4,--undefined--\n0.5,\n0.6,NaN"),
        (
            "milliseconds",
            "seconds",
            "time_ms",
            "0.25",
            "250",
            "0.5,",
            "500,",
            "0.75",
            "750",
            "1.0",
            "1e3",
        ),
        ("MIDI numbers", "hz", "midi", "220.0", "57", "277.183", "61"),
        ("decimal commas between commas!too many commas", ".", ","),
        ("a row of totals!line 7", "1.0,220.0\n", "1.0,220.0\nmean,230\n"),
        ("a spreadsheet's error!line 3", "0.25", "#DIV/0!"),
        ("rows out of order!line 4", "0.5,", "0.1,"),
    ],
}


def _edited_variant(kind: str, title: str, *changes: str) -> Variant:
    """Return the variant that one row of _EDITS describes."""
    text, (name, _, expected_error) = CLEAN_TEXTS[kind], title.partition("!")
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text, title
        text = text.replace(old, new)
    return Variant(kind, name, text.encode(), expected_error)


_SWAPPED_CONTOUR = "".join(
    f"{number or ''},{hz},{seconds}\n"
    for number, (seconds, hz) in enumerate(row.split(",") for row in CONTOUR.split())
)

VARIANTS = [
    *(
        Variant(kind, name, encode(text))
        for kind, text in CLEAN_TEXTS.items()
        for name, encode in _ENCODINGS.items()
    ),
    *(_edited_variant(kind, *row) for kind, rows in _EDITS.items() for row in rows),
    Variant("a.csv", "numbered rows, and hertz first", _SWAPPED_CONTOUR.encode()),
]
