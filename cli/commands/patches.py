"""List the factory patches, the parameters or the scales."""

import argparse
import re
from collections.abc import Sequence

from ...patches import parameters, patch, ragas, scales

_REPEATED = re.compile("(lfo|envelope|op|effect_split)_[2-9]")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `vapar patches`."""
    add = parser.add_mutually_exclusive_group().add_argument
    add("--parameters", action="store_true", help="list the parameters instead")
    add("--scales", action="store_true", help="list the scales and ragas instead")


def run(args: argparse.Namespace) -> None:
    """Print the list that the options ask for."""
    if args.parameters:
        print(parameter_table(parameters.SOUND))
        print(f"\nThe FM voice:\n\n{parameter_table(parameters.FM_PARAMETERS)}")
        print(f"\nThe effect:\n\n{parameter_table(parameters.EFFECT_PARAMETERS)}")
        print(f"\nModulators:\n\n{parameter_table(parameters.MODULATORS)}")
        print(f"\nPart setup:\n\n{parameter_table(parameters.PART_SETUP)}")
        print(f"\nThe accompanist:\n\n{parameter_table(parameters.ACCOMPANIST)}")
    elif args.scales:
        _list_scales()
    else:
        _list_patches()


def _list_patches() -> None:
    """Print the factory patches, grouped above a line about the model that they share."""
    lines_by_model: dict[str, list[str]] = {}
    for name in patch.factory_names():
        factory = patch.load(name)
        model_text = factory.credits or f"{factory.voice_kind.label}, with no model"
        if model := factory.model or factory.decaying_model:
            lowest, highest = model.pitch_range
            names = (
                f", as {' and '.join(factory.articulations)}" if factory.articulations[1:] else ""
            )
            model_text = (
                f"Learned from MIDI notes {lowest:.0f} to {highest:.0f}{names}. {model.credits}"
            )
        lines_by_model.setdefault(model_text, []).append(f"{name}: {factory.description}")
    for model_text, lines in lines_by_model.items():
        print(*lines, f"  {model_text}", sep="\n")


def _list_scales() -> None:
    """Print each scale's melakarta number if it has one, its names and its degrees."""
    numbers = {name: f"{number}." for number, name in enumerate(ragas.MELAKARTAS, 1)}
    for name, degrees in scales.NAMED.items():
        aliases = [alias for alias, target in scales.ALIASES.items() if target == name]
        print(f"{numbers.get(name, ''):>3} {', '.join([name, *aliases]):<40}{degrees}")


def parameter_table(table: Sequence[parameters.Parameter]) -> str:
    """Return parameters as the Markdown table that docs/parameters.md holds.

    The first latent, LFO, envelope, operator and effect split each stand for their whole series.
    """
    header = ["name", "range", "default", "ramp", "meaning"]
    rows = [
        _table_row(parameter)
        for parameter in table
        if parameter.name not in parameters.LATENTS[1:] and not _REPEATED.match(parameter.name)
    ]
    # The last column is too wide to pad.
    widths = [max(len(row[column]) for row in (header, *rows)) for column in range(4)] + [3]
    rule = ["-" * width for width in widths]
    return "\n".join(
        f"| {' | '.join(map(str.ljust, row, widths))} |" for row in (header, rule, *rows)
    )


def _table_row(parameter: parameters.Parameter) -> list[str]:
    """Return a parameter's cells: its name, range, default, ramp and meaning."""
    name = f"`{parameter.name}`"
    if parameter.name in parameters.LATENTS:
        name += f" to `{parameters.LATENTS[-1]}`"
    if parameter.words:
        value_range, default = parameter.words.range_text, str(parameter.default)
    else:
        value_range = f"{parameter.lowest:g} to {parameter.highest:g} {parameter.unit}".strip()
        default = f"{parameter.default:g}"
    ramp = f"{parameter.smoothing_ms:g} ms" if parameter.smoothing_ms else ""
    meaning = parameter.help
    if parameter.transient:
        meaning += " Patches do not store it."
    if parameter.persistent:
        meaning += " It is kept when a patch that does not set it is loaded."
    return [name, value_range, default, ramp, meaning]
