"""List the factory patches, the parameters or the scales."""

import argparse
import re
from collections.abc import Sequence

from ...patches import parameters, patch, ragas, scales


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--parameters", action="store_true", help="list the parameters instead")
    add("--scales", action="store_true", help="list the scales and ragas instead")


def run(chosen: argparse.Namespace) -> None:
    if chosen.parameters:
        print(parameter_table(parameters.SOUND))
        print(f"\nThe FM voice's:\n\n{parameter_table(parameters.FM_PARAMETERS)}")
        print(f"\nThe effect's:\n\n{parameter_table(parameters.EFFECT_PARAMETERS)}")
        print(f"\nThe modulators':\n\n{parameter_table(parameters.MODULATORS)}")
        print(f"\nThe stage's:\n\n{parameter_table(parameters.STAGE)}")
        print(f"\nThe accompanist's:\n\n{parameter_table(parameters.ACCOMPANIST)}")
    elif chosen.scales:
        _list_scales()
    else:
        _list_patches()


def _list_patches() -> None:
    by_model: dict[str, list[str]] = {}
    for name in patch.factory_names():
        factory = patch.load(name)
        about = factory.credits or f"{factory.voice_kind.label}, with no model"
        if model := factory.model:
            lowest, highest = model.pitch_range
            about = f"Learned from MIDI notes {lowest:.0f} to {highest:.0f}. {model.credits}"
        by_model.setdefault(about, []).append(f"{name}: {factory.description}")
    for about, lines in by_model.items():
        print(*lines, f"  {about}", sep="\n")


def _list_scales() -> None:
    numbers = {name: f"{number}." for number, name in enumerate(ragas.MELAKARTAS, 1)}
    for name, degrees in scales.NAMED.items():
        others = [other for other, same in scales.ALIASES.items() if same == name]
        print(f"{numbers.get(name, ''):>3} {', '.join([name, *others]):<40}{degrees}")


def parameter_table(table: Sequence[parameters.Parameter]) -> str:
    """In Markdown, as the reference page has it."""
    rows = [("name", "range", "default", "ramp", "meaning")]
    for p in table:
        if p.name not in parameters.LATENTS[1:] and not re.match(
            "(lfo|envelope|op|effect_split)_[2-9]", p.name
        ):
            name = f"`{p.name}`" + (
                f" to `{parameters.LATENTS[-1]}`" * (p.name in parameters.LATENTS)
            )
            span = (
                p.words.range_text if p.words else f"{p.lowest:g} to {p.highest:g} {p.unit}".strip()
            )
            default = str(p.default) if p.words else f"{p.default:g}"
            ramp = f"{p.smoothing_ms:g} ms" if p.smoothing_ms else ""
            meaning = p.help + " Not kept in patches." * p.transient + " Stays." * p.persistent
            rows.append((name, span, default, ramp, meaning))
    widths = [max(len(row[column]) for row in rows) for column in range(4)] + [3]
    rows.insert(1, tuple("-" * width for width in widths))  # type: ignore[arg-type]
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
