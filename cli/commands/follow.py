"""Accompany a recording of a singer, as it would sound live."""

import argparse
import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...base import audio
from ...base.errors import VaparError
from ...base.spool import open_spool
from ...control.follower import offline, plot
from ...control.follower.follower import Follower
from ...engine.devices.outputs import DEFAULT_RATE_HZ
from .. import console, engine_options, follow_options, options, status_line


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `vapar follow`."""
    parser.epilog, parser.formatter_class = (
        follow_options.GUIDE,
        argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("input", type=Path, metavar="IN", help="a recording of one voice")
    options.add_output(parser, "OUT.wav", "the accompaniment alone: 24 bits, stereo")
    add(
        "--patch",
        default=options.DEFAULT_FOLLOW_PATCH,
        help="a way from the list below, or " + options.patch_help(options.DEFAULT_FOLLOW_PATCH),
    )
    add("--mix", type=Path, metavar="F", help="also write the singer and the accompanist together")
    add("--plot", type=Path, metavar="F", help="also draw both contours, as .png, .svg or .pdf")
    options.add_input_channel(parser)
    options.add_voices(parser)
    options.add_render_options(parser, str(DEFAULT_RATE_HZ), 1024)


def run(args: argparse.Namespace) -> None:
    """Render the accompaniment, and write the mix and the plot if they are asked for."""
    _check_outputs(args)
    singer, rate_hz = options.open_singer(args), args.rate or DEFAULT_RATE_HZ
    engine = engine_options.make_engine(args, rate_hz)
    follower, plot_rows, has_sung = Follower(engine, singer.rate_hz), [], False
    with open_spool(offline.STEREO_FRAME) as spool:
        mix = offline.SingerMix(
            audio.resample_blocks(singer.blocks(), singer.rate_hz, rate_hz), spool
        )
        with (
            _open_output(args.output, rate_hz) as writer,
            console.progress("Accompanying", singer.frames * rate_hz // singer.rate_hz) as advance,
        ):
            for accompaniment, rows in offline.accompany(
                engine, follower, singer.blocks(), args.block
            ):
                writer.write(accompaniment)
                advance(len(accompaniment))
                has_sung = has_sung or bool(rows["reading"]["pitch"].any())
                if args.plot:
                    plot_rows.append(rows)
                if args.mix:
                    mix.add(accompaniment)
        if args.mix:
            with _open_output(args.mix, rate_hz) as writer:
                for block in mix.blocks():
                    writer.write(block)
    if args.plot:
        plot.save(args.plot, np.concatenate(plot_rows), args.input.name)
        print(f"Wrote {args.plot}")
    if not has_sung:
        console.notify(f"No singing was found in {args.input}.")
    elif key := status_line.key_text(engine, follower):
        print(f"Ended in {key}")


@contextlib.contextmanager
def _open_output(path: Path, rate_hz: int) -> Iterator[audio.SoundWriter]:
    """Yield a stereo sound writer, and report the file once it has been written."""
    with audio.open_writer(path, rate_hz, 2) as writer:
        yield writer
    print(f"Wrote {path}: {writer.frames / rate_hz:.1f} s")


def _check_outputs(args: argparse.Namespace) -> None:
    """Raise `VaparError` unless the outputs can be written, and differ from every other file."""
    paths = [path for path in (args.output, args.mix, args.plot) if path]
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise VaparError("-o, --mix and --plot need a file each; give them different names")
    for path in paths:
        (plot.check_output if path is args.plot else audio.check_output)(path)
        options.check_not_an_input(path, [args.input])
