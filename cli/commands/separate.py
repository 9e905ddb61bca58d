"""Take one sustained instrument out of a mixture, with a model supplying what the rest hid."""

import argparse
import contextlib
import itertools
import operator
import os
from pathlib import Path

from ...base import audio
from ...base.errors import VaparError
from ...engine.core.mixer.limiter import limit_blocks
from ...models.instrument.model import Model, main_articulation
from ...models.separation import presence, stream
from ...patches import patch
from .. import console, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `vapar separate`."""
    help_text = "a recording of the instrument, one note at a time, with other sounds such as drums"
    parser.add_argument("input", type=Path, metavar="IN", help=help_text)
    options.add_output(parser, "OUT", "the sound file to write the instrument to: 24 bits, mono")
    help_text = "the instrument to find: a factory name such as violin, a patch or a model file"
    parser.add_argument("--instrument", required=True, metavar="MODEL", help=help_text)
    help_text = "also write the mixture without the instrument to this sound file"
    parser.add_argument("--rest", type=Path, metavar="FILE", help=help_text)


def run(args: argparse.Namespace) -> None:
    """Write the instrument and, if asked, the rest. If it is not there, write nothing."""
    paths = [args.output, *filter(None, [args.rest])]
    for path in paths:
        audio.check_output(path)
        options.check_not_an_input(path, [args.input])
    if args.rest and _is_same_file(args.output, args.rest):
        raise VaparError(f"cannot write {args.rest}: -o names it too; give --rest another name")
    model, name = _load_sustained(args.instrument)
    mixture = audio.open_mono(args.input)
    duration_s, evidence = mixture.frames / mixture.rate_hz, presence.Evidence()
    if duration_s < presence.SHORTEST_S:
        raise VaparError(
            f"cannot use {args.input}: it is too short to hold a note; "
            f"give {presence.SHORTEST_S:g} s or more"
        )

    with contextlib.ExitStack() as stack:
        writers = [stack.enter_context(audio.open_writer(x, mixture.rate_hz, 1)) for x in paths]
        advance = stack.enter_context(console.progress("Separating", 1))
        copies = itertools.tee(stream.separate(mixture, model, evidence, advance), len(paths))
        # Either part can peak higher than the mixture did.
        parts = [
            limit_blocks(map(operator.itemgetter(index), pairs), mixture.rate_hz)
            for index, pairs in enumerate(copies)
        ]
        for blocks in zip(*parts, strict=True):
            for writer, block in zip(writers, blocks, strict=True):
                writer.write(block)
        if not evidence.voiced_s:
            is_silent = not mixture.peak_to_peak
            cause = "it is silent" if is_silent else "no sustained notes like its own stand out"
            raise VaparError(
                f"found no {name} in {args.input}: {cause}; "
                "give a recording in which it plays, or another --instrument"
            )
        # A full disk must show before the first file replaces an older one.
        for writer in writers:
            writer.sync_to_disk()
    if doubt := evidence.doubt(model, duration_s):
        console.notify(
            f"There may be no {name} in {args.input}: {doubt}. "
            "If the wrong sound was separated, try another --instrument."
        )
    print(
        f"Wrote {' and '.join(map(str, paths))}: {duration_s:.1f} s, "
        f"with {name} in {evidence.voiced_s:.1f} s"
    )


def _is_same_file(first: Path, second: Path) -> bool:
    """Return whether two paths name one file, which need not exist yet."""
    if os.path.exists(first) and os.path.exists(second):
        return first.samefile(second)
    return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


def _load_sustained(source: str) -> tuple[Model, str]:
    """Return the sustained model that a patch plays and the patch's name, or raise `VaparError`."""
    loaded = patch.load(source)
    if not loaded.model:
        is_effect = loaded.effect and not loaded.voice_model
        kind = "an effect" if is_effect else f"{loaded.voice_kind.noun_phrase} patch"
        raise VaparError(
            f"cannot separate {loaded.name}: it is {kind}; "
            "name a sustained instrument, such as violin, flute or voice"
        )
    main = main_articulation(loaded.model)
    return main if isinstance(main, Model) else loaded.model, loaded.name
