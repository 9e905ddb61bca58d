"""Render a MIDI file to a sound file, or to one for each part."""

import argparse
import contextlib
import gc
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ...base import audio
from ...base.audio.latency import trim
from ...base.cpu import available_cores
from ...base.errors import VaparError
from ...base.jit import Floats
from ...control.midi.router import MidiRouter
from ...control.score.file import MidiFile
from ...control.score.player import ScorePlayer
from ...control.score.survey import Survey, survey
from ...engine.devices.outputs import DEFAULT_RATE_HZ
from ...engine.offline import rendering
from ...engine.offline.mixdown import Mixdown
from ...patches.parameters import PARTS
from .. import console, engine_options, options
from ..score import report
from ..score.stems import Stems, folder_for_stems

_MAX_TAIL_S = 60  # the longest that a release and the reverb can last together
_MAX_PORTS = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `vapar render`."""
    parser.add_argument("input", type=Path, metavar="IN.mid", help="a Standard MIDI File")
    help_text = "the sound file to write, in the format that its suffix names"
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.wav", help=help_text)
    help_text = "a folder in which to write a file for each part, with or without -o"
    parser.add_argument("--stems", type=Path, metavar="DIR", help=help_text)
    help_text = options.patch_help(f"{options.DEFAULT_PATCH}, and the file's own program changes")
    parser.add_argument("--patch", help=help_text)
    options.add_voices(parser)
    options.add_render_options(parser, str(DEFAULT_RATE_HZ), 1024)
    engine_options.add_arguments(parser)
    parser.set_defaults(usage_error=parser.error)


def run(args: argparse.Namespace) -> None:
    """Render the MIDI file on all cores, and print what each of its tracks played."""
    if not (args.output or args.stems):
        args.usage_error("say where to write, with --output OUT.wav or --stems DIR")
    with folder_for_stems(args.stems) if args.stems else contextlib.nullcontext():
        if args.output:
            audio.check_output(args.output)
            options.check_not_an_input(args.output, [args.input])
        file, args.rate = MidiFile(args.input), args.rate or DEFAULT_RATE_HZ
        contents = survey(file)
        _check_size(args, contents)
        general_midi, args.patch = not args.patch, args.patch or options.DEFAULT_PATCH
        routers = engine_options.make_file_routers(args, len(contents.ports), general_midi)
        player = ScorePlayer(file, contents, routers)
        messages = engine_options.output_channel_warnings(routers, args.channels)
        written = _render(args, player, routers, file, contents.length_s)
    if not contents.note_channels:
        messages.append(f"{args.input} holds no notes, so the result is silent.")
    for message in messages + report.remarks(player, contents):
        console.notify(message)
    print(*written, *report.table(player, file.track_names), sep="\n")


def _check_size(args: argparse.Namespace, contents: Survey) -> None:
    """Raise `VaparError` if the file has too many ports, or is too long for the output's format."""
    if len(contents.ports) > _MAX_PORTS:
        raise VaparError(
            f"cannot use {args.input}: it plays on {len(contents.ports)} MIDI ports, and the limit "
            f"is {_MAX_PORTS}; split it"
        )
    path, channels = (args.output, args.channels) if args.output else (Path("a.wav"), 2)
    if (contents.length_s + _MAX_TAIL_S) * args.rate > audio.capacity_frames(path, channels):
        raise VaparError(
            f"{args.input} lasts {contents.length_s / 3600:.1f} hours, more than "
            f"{args.output or 'a stem'} can hold; check the MIDI file, or write .flac"
        )


def _render(
    args: argparse.Namespace,
    player: ScorePlayer,
    routers: Sequence[MidiRouter],
    file: MidiFile,
    length_s: float,
) -> list[str]:
    """Write the mix and the stems that were asked for, and return a line about each."""
    engines, pairs = [router.engine for router in routers], args.channels // 2
    destinations = list(range(pairs)) * len(routers)
    if args.stems:
        outputs = [values["output"] for router in routers for values in router.parts.values]
        destinations = [(round(float(output)) - 1) % pairs for output in outputs]
        for router in routers:
            router.programs.fix_values([{"output": part + 1.0} for part in range(PARTS)])
    with contextlib.ExitStack() as stack:
        # Otherwise the collector would walk through all of numba's objects, again and again.
        gc.freeze()
        stack.callback(gc.unfreeze)
        sinks, stems, writer = [], None, None
        if args.stems:
            suffix = args.output.suffix if args.output else ".wav"
            protected = filter(None, (args.input, args.output))
            stems = Stems(args.stems, suffix, args.rate, player, file.track_names, protected)
            sinks.append(stack.enter_context(stems).write)
        if args.output:
            writer = stack.enter_context(audio.open_writer(args.output, args.rate, args.channels))
        advance = stack.enter_context(console.progress("Rendering", round(length_s * args.rate)))
        if len(engines) == 1:
            stack.enter_context(rendering.render_threads(engines[0], available_cores()))
        batches = rendering.render_together(engines, player.actions(), args.block)
        batches = _passing_through(batches, [*sinks, lambda batch: advance(len(batch))])
        if writer and (stems or len(engines) > 1):
            batches = _mixed(batches, Mixdown(destinations, pairs, args.rate))
        _write_in_background(batches, writer.write if writer else lambda _: None)
    lines = [f"Wrote {args.output}: {writer.frames / args.rate:.1f} s"] if writer else []
    if stems:
        lines.append(f"Wrote {console.counted(len(stems.writers), 'stem')} in {args.stems}")
    return lines


def _passing_through(
    batches: Iterable[Floats], sinks: Sequence[Callable[[Floats], None]]
) -> Iterator[Floats]:
    """Yield the batches, after giving each to every sink."""
    for batch in batches:
        for sink in sinks:
            sink(batch)
        yield batch


def _mixed(batches: Iterable[Floats], mixdown: Mixdown) -> Iterator[Floats]:
    """Yield the mix of the batches, with their timing and their length."""

    def delayed() -> Iterator[Floats]:
        yield from map(mixdown.mix, batches)
        yield mixdown.flush()

    return trim(delayed(), mixdown.latency_frames)


def _write_in_background(batches: Iterable[Floats], write: Callable[[Floats], None]) -> None:
    """Have another thread encode each batch while the next is rendered."""
    with ThreadPoolExecutor(1, "encoder") as encoder:
        pending_write = encoder.submit(lambda: None)
        for batch in batches:
            pending_write.result()
            pending_write = encoder.submit(write, batch)
        pending_write.result()
