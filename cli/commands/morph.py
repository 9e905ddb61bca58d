"""Make a note that lies between two recorded ones, at any pitch."""

import argparse
import dataclasses
from pathlib import Path

from ...base import atomic_file, audio
from ...base.errors import VaparError
from ...engine.devices.outputs import DEFAULT_RATE_HZ
from ...engine.offline import morph
from ...models import container
from ...models.matching import note
from ...models.spectral import model as spectral
from ...patches import parameters, patch, saving
from ...patches.patch import PatchChange
from .. import console, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `vapar morph`."""
    add = parser.add_argument
    add("first", type=Path, metavar="A", help="a recorded note")
    add("last", type=Path, metavar="B", help="a second recorded note")
    options.add_output(parser, "OUT", "the sound file to write: 24 bits, mono")
    help_text = "a MIDI number or a note (default: A's pitch)"
    add("--pitch", type=options.parse_pitch, metavar="N", help=help_text)
    help_text = "0 is A, and 1 is B (default: 0.5)"
    add("--mix", type=options.number_in(0, 1), default=0.5, metavar="X", help=help_text)
    add("--model", default=spectral.MORPH, help="a model of kind morph (default: the factory's)")
    help_text = "also write a patch that plays the morph live, with its model beside it"
    add("--save", type=Path, metavar="PATCH.yaml", help=help_text)
    options.add_render_options(parser, str(DEFAULT_RATE_HZ), 1024)


def run(args: argparse.Namespace) -> None:
    """Render the morphed note, and with `--save` also write its patch and its model."""
    audio.check_output(args.output)
    options.check_not_an_input(args.output, [args.first, args.last])
    settings = dict(map(parameters.parse_setting, args.set))
    if args.save:
        _check_patch_output(args.save)
    model = spectral.load(patch.find_model(args.model), [spectral.MORPH])
    note_a, note_b = (_read_note(path) for path in (args.first, args.last))
    pitch = note_a.pitch if args.pitch is None else args.pitch
    morph_patch = morph.build_patch(model, note_a, note_b, pitch, args.mix)
    morph_patch = morph_patch.with_change(PatchChange({}, {}, settings))
    rate_hz = args.rate or DEFAULT_RATE_HZ
    sound = morph.render_morph(morph_patch, note_a, note_b, pitch, rate_hz, args.seed)
    with audio.open_writer(args.output, rate_hz, 1) as writer:
        writer.write(sound)
    print(f"Wrote {args.output}: {len(sound) / rate_hz:.1f} s at MIDI {pitch:.2f}")
    if args.save:
        assert morph_patch.spectra
        model_path = args.save.with_suffix(container.SUFFIX).absolute()
        spectral.save(morph_patch.spectra, model_path)
        description = f"From {args.first.name} to {args.last.name}".encode(
            errors="replace"
        ).decode()
        morph_patch = dataclasses.replace(
            morph_patch, description=description, files={"model": model_path}
        )
        saving.save_patch(args.save, morph_patch, morph_patch.values)
        print(f"Wrote {args.save} and {model_path.name}; the modulation wheel moves the mix")


def _check_patch_output(path: Path) -> None:
    """Raise `VaparError` unless the patch and the model file beside it can both be written."""
    saving.check_output(path)
    atomic_file.check_writable(model_path := path.with_suffix(container.SUFFIX))
    try:
        if model_path.exists():
            spectral.load(model_path, [spectral.BLEND])
    except VaparError as error:
        raise VaparError(
            f"cannot write {model_path}: it holds no morph; choose another name"
        ) from error


def _read_note(path: Path) -> note.RecordedNote:
    """Return the first note of a recording, with a message if its pitch is only a guess."""
    recorded = note.read(path)
    if not recorded.is_pitched:
        console.notify(f"{path} has no clear pitch, so MIDI {recorded.pitch:.0f} is a guess.")
    return recorded
