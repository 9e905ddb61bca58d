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
    add = parser.add_argument
    add("first", type=Path, metavar="A", help="a recorded note")
    add("last", type=Path, metavar="B", help="another")
    options.add_output(parser, "OUT", "the sound file to write: 24 bits, mono")
    what = "a MIDI number or a note (default: A's pitch)"
    add("--pitch", type=options.pitch, metavar="N", help=what)
    what = "0 is A, and 1 is B (default: 0.5)"
    add("--mix", type=options.number(0, 1), default=0.5, metavar="X", help=what)
    add("--model", default=spectral.MORPH, help="a model of kind morph (default: the factory's)")
    what = "also write a patch that plays it live, and its model beside it"
    add("--save", type=Path, metavar="PATCH.yaml", help=what)
    options.add_sound(parser, str(DEFAULT_RATE_HZ), 1024)


def run(chosen: argparse.Namespace) -> None:
    audio.check_output(chosen.output)
    options.check_apart(chosen.output, [chosen.first, chosen.last])
    settings = dict(map(parameters.parse_setting, chosen.set))
    if chosen.save:
        _check_saving(chosen.save)
    model = spectral.load(patch.find_model(chosen.model), [spectral.MORPH])
    a, b = (_note(path) for path in (chosen.first, chosen.last))
    pitch = a.pitch if chosen.pitch is None else chosen.pitch
    made = morph.build_patch(model, a, b, pitch, chosen.mix).with_change(
        PatchChange({}, {}, settings)
    )
    rate_hz = chosen.rate or DEFAULT_RATE_HZ
    sound = morph.render_morph(made, a, b, pitch, rate_hz, chosen.seed)
    with audio.open_writer(chosen.output, rate_hz, 1) as file:
        file.write(sound)
    print(f"Wrote {chosen.output}: {len(sound) / rate_hz:.1f} s at MIDI {pitch:.2f}")
    if chosen.save:
        assert made.spectra
        spectral.save(made.spectra, beside := chosen.save.with_suffix(container.SUFFIX).absolute())
        about = f"From {chosen.first.name} to {chosen.last.name}".encode(errors="replace").decode()
        made = dataclasses.replace(made, description=about, files={"model": beside})
        saving.save_patch(chosen.save, made, made.values)
        print(f"Wrote {chosen.save} and {beside.name}; the modulation wheel moves the mix")


def _check_saving(path: Path) -> None:
    saving.check_output(path)
    atomic_file.check_writable(beside := path.with_suffix(container.SUFFIX))
    try:
        if beside.exists():
            spectral.load(beside, [spectral.BLEND])
    except VaparError as error:
        raise VaparError(
            f"cannot write {beside}: it holds no morph; choose another name"
        ) from error


def _note(path: Path) -> note.RecordedNote:
    found = note.read(path)
    if not found.is_pitched:
        console.tell(f"{path} has no clear pitch, so MIDI {found.pitch:.0f} is a guess.")
    return found
