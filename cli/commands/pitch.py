"""Track a singer's pitch in a recording, as it would be tracked live."""

import argparse
from pathlib import Path

from ...base import atomic_file
from ...models.tracking import tracker
from .. import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN", help="a recording of one voice")
    options.add_output(parser, "OUT.csv", "the table to write: seconds, hz and confidence")
    options.add_input_channel(parser)


def run(chosen: argparse.Namespace) -> None:
    atomic_file.check_writable(chosen.output)
    options.check_apart(chosen.output, [chosen.input])
    times_s, readings = tracker.track(*options.read_singer(chosen))
    rows = zip(
        times_s, tracker.pitches_to_hz(readings["pitch"]), readings["confidence"], strict=True
    )
    with atomic_file.atomic_write(chosen.output) as draft, draft.open("w") as table:
        table.write("seconds,hz,confidence\n")
        table.writelines("{:.6f},{:.3f},{:.3f}\n".format(*row) for row in rows)
    sung = int((readings["pitch"] > 0).sum())
    print(f"Wrote {chosen.output}: {len(readings)} rows, {sung} with a pitch")
