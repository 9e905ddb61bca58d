"""Accompany a recording of a singer, as it would sound live."""

import argparse
import os
from pathlib import Path

import numpy as np

from ..control.follower import plot, rehearsal
from ..control.follower.follower import Follower
from ..engine.outputs import DEFAULT_RATE_HZ
from ..models import audio
from ..models.errors import VaparError
from . import console, options, rig, status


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
    singer, singer_rate_hz = options.read_singer(chosen)
    rate_hz = chosen.rate or DEFAULT_RATE_HZ
    engine = rig.make_engine(chosen, rate_hz)
    follower = Follower(engine, singer_rate_hz, singer)
    with console.progress("Accompanying", len(singer) * rate_hz // singer_rate_hz) as advance:
        played, rows = rehearsal.run(engine, follower, chosen.block, advance)
    sounds = {chosen.output: played}
    if chosen.mix:
        sounds[chosen.mix] = rehearsal.mixed(
            audio.resample(singer, singer_rate_hz, rate_hz), played
        )
    for path, sound in sounds.items():
        with audio.writing(path, rate_hz, 2) as file:
            file.write(sound)
        print(f"Wrote {path}: {len(sound) / rate_hz:.1f} s")
    if chosen.plot:
        plot.save(chosen.plot, rows, chosen.input.name)
        print(f"Wrote {chosen.plot}")
    if not np.any(rows["sung"]["pitch"]):
        console.tell(f"No singing was found in {chosen.input}.")
    elif key := status.key_text(engine, follower):
        print(f"Ended in {key}")


def _check_outputs(chosen: argparse.Namespace) -> None:
    paths = [path for path in (chosen.output, chosen.mix, chosen.plot) if path]
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise VaparError("-o, --mix and --plot need a file each; give them different names")
    for path in paths:
        (plot.check_output if path is chosen.plot else audio.check_output)(path)
        options.check_apart(path, [chosen.input])
