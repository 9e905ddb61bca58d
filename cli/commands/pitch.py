"""Track a singer's pitch in a recording, as it would be tracked live."""

import argparse
from pathlib import Path

from ...base import atomic_file
from ...models.tracking import tracker
from .. import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `vapar pitch`."""
    parser.add_argument(
        "input",
        type=Path,
        metavar="IN",
        help="a recording of one singer, with or without accompaniment",
    )
    options.add_output(parser, "OUT.csv", "the table to write: seconds, hz and confidence")
    options.add_input_channel(parser)


def run(args: argparse.Namespace) -> None:
    """Track the recording's pitch, and write a row of the table for each hop of the tracker."""
    atomic_file.check_writable(args.output)
    options.check_not_an_input(args.output, [args.input])
    times_s, readings = tracker.track(*options.read_singer(args))
    rows = zip(
        times_s, tracker.pitches_to_hz(readings["pitch"]), readings["confidence"], strict=True
    )
    with atomic_file.atomic_write(args.output) as temporary_path, temporary_path.open("w") as table:
        table.write("seconds,hz,confidence\n")
        table.writelines("{:.6f},{:.3f},{:.3f}\n".format(*row) for row in rows)
    pitched_rows = int((readings["pitch"] > 0).sum())
    print(f"Wrote {args.output}: {len(readings)} rows, {pitched_rows} with a pitch")
