"""The table of addresses, and what derives from it."""

import subprocess
import sys
from pathlib import Path

import pytest
from pythonosc.osc_message_builder import build_msg

from vapar.control.osc import backlog, reference
from vapar.control.osc.addresses import ADDRESSES, SECTIONS, SENT_ADDRESSES
from vapar.engine import VaparError

PAGE = Path(__file__).parents[3] / "docs/osc.md"


def test_the_osc_page_has_the_present_tables():
    page = PAGE.read_text("utf-8")
    remedy = "run `python -m vapar.control.osc.reference docs/osc.md`"
    assert page == reference.with_current_tables(page), remedy


def test_the_documented_command_repairs_a_stale_page(tmp_path):
    current = reference.with_current_tables(PAGE.read_text("utf-8"))
    stale = current.replace("| `/note/on` |", "| `/gone` | none | part | Nothing. |\n| `/old` |")
    assert stale != current
    (copy := tmp_path / "osc.md").write_text(stale, "utf-8")
    subprocess.run([sys.executable, "-m", "vapar.control.osc.reference", copy], check=True)
    assert copy.read_text("utf-8") == current


def test_a_page_that_lacks_a_table_is_refused():
    with pytest.raises(ValueError, match="Notes and values"):
        reference.with_current_tables("# OSC\n")


def test_every_path_is_declared_once_and_has_help():
    rows = [row for section in SECTIONS.values() for row in section]
    paths = [*(row.path for row in rows), *SENT_ADDRESSES]
    assert len(set(paths)) == len(paths)
    assert [row.path for row in rows if not row.help] == []


@pytest.mark.parametrize(
    ("path", "arguments"),
    [
        ("/note/on", [60, 100]),
        ("/note/on", [60, 100, 7]),
        ("/param/scale", [0, 2, 4, 7, 9]),
        ("/tuning/load", ["a.scl", "a.kbm"]),
        ("/match/file", ["a.wav", 5]),
        ("/learn", []),
        ("/panic", [1, "pressed"]),
    ],
)
def test_declared_arguments_are_accepted(path, arguments):
    ADDRESSES[path].check_arguments(arguments)


@pytest.mark.parametrize(
    ("path", "arguments", "expected_text"),
    [
        ("/note/on", [60], "a pitch, a velocity and an optional note id, but got 1"),
        ("/note/off", [60, 7, 1], "a pitch and an optional note id, but got 3"),
        ("/contour", [1], "seconds, then semitones, but got 1"),
        ("/tempo", [1, 2, 3], "beats a minute and an optional beat, or nothing to ask, but got 3"),
        ("/tuning/load", ["a.scl", 1], "a .kbm file or both as a string"),
        ("/match/file", [1, 5], "a file's path as a string"),
    ],
)
def test_wrong_arguments_are_refused_with_the_usage(path, arguments, expected_text):
    with pytest.raises(VaparError, match=expected_text):
        ADDRESSES[path].check_arguments(arguments)


def test_a_flood_of_datagrams_merges_as_each_row_says():
    superseded = [("/part/2/param/pan", [0.1]), ("/note/bend", [1, 0.1])]
    kept = [("/part/2/param/pan", [0.2]), ("/note/bend", [1, 0.2]), ("/note/bend", [2, 0.3])]
    kept += [("/param/pan", []), ("/param/pedal", [1]), ("/note/on", [60, 100])] * 2

    def datagrams(messages):
        return [(build_msg(*message).dgram, None) for message in messages]

    flood = datagrams(superseded) * backlog.MERGE_THRESHOLD + datagrams(kept)
    assert backlog.Backlog().merge_datagrams(flood) == datagrams(kept)
