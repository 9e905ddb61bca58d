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
from .. import console, engine_options, options, status_line


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="IN", help="a recording of one voice")
    options.add_output(parser, "OUT.wav", "the accompaniment alone: 24 bits, stereo")
    add("--patch", default=options.ACCOMPANIST, help=options.patch_help(options.ACCOMPANIST))
    add("--mix", type=Path, metavar="F", help="also write the singer and the accompanist together")
    add("--plot", type=Path, metavar="F", help="also draw both contours, as .png, .svg or .pdf")
    options.add_input_channel(parser)
    options.add_voices(parser)
    options.add_sound(parser, str(DEFAULT_RATE_HZ), 1024)


def run(chosen: argparse.Namespace) -> None:
    _check_outputs(chosen)
    singer, rate_hz = options.singer_of(chosen), chosen.rate or DEFAULT_RATE_HZ
    engine = engine_options.make_engine(chosen, rate_hz)
    follower, drawn, has_sung = Follower(engine, singer.rate_hz), [], False
    with open_spool(offline.STEREO_FRAME) as spool:
        mix = offline.SingerMix(
            audio.resample_blocks(singer.blocks(), singer.rate_hz, rate_hz), spool
        )
        with (
            _writing(chosen.output, rate_hz) as sound,
            console.progress("Accompanying", singer.frames * rate_hz // singer.rate_hz) as advance,
        ):
            for played, rows in offline.accompany(engine, follower, singer.blocks(), chosen.block):
                sound.write(played)
                advance(len(played))
                has_sung = has_sung or bool(rows["reading"]["pitch"].any())
                if chosen.plot:
                    drawn.append(rows)
                if chosen.mix:
                    mix.add(played)
        if chosen.mix:
            with _writing(chosen.mix, rate_hz) as sound:
                for block in mix.blocks():
                    sound.write(block)
    if chosen.plot:
        plot.save(chosen.plot, np.concatenate(drawn), chosen.input.name)
        print(f"Wrote {chosen.plot}")
    if not has_sung:
        console.tell(f"No singing was found in {chosen.input}.")
    elif key := status_line.key_text(engine, follower):
        print(f"Ended in {key}")


@contextlib.contextmanager
def _writing(path: Path, rate_hz: int) -> Iterator[audio.SoundWriter]:
    with audio.open_writer(path, rate_hz, 2) as sound:
        yield sound
    print(f"Wrote {path}: {sound.frames / rate_hz:.1f} s")


def _check_outputs(chosen: argparse.Namespace) -> None:
    paths = [path for path in (chosen.output, chosen.mix, chosen.plot) if path]
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise VaparError("-o, --mix and --plot need a file each; give them different names")
    for path in paths:
        (plot.check_output if path is chosen.plot else audio.check_output)(path)
        options.check_apart(path, [chosen.input])
