"""List the factory patches, or the parameters."""

import argparse

from ..patches import parameters, patch


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--parameters", action="store_true", help="list the parameters instead")


def run(chosen: argparse.Namespace) -> None:
    if chosen.parameters:
        print(parameter_table())
        return
    for name in patch.factory_names():
        factory = patch.load(name)
        lowest, highest = factory.model.pitch_range
        print(
            f"{name}: {factory.description}, learned from MIDI notes {lowest:.0f} to {highest:.0f}"
        )
        print(f"  {factory.model.credits}")


def parameter_table() -> str:
    """In Markdown, as the reference page has it."""
    rows = [("name", "range", "default", "ramp", "meaning")]
    for p in parameters.TABLE:
        if p.name not in parameters.LATENTS[1:]:
            name = f"`{p.name}`" + (
                f" to `{parameters.LATENTS[-1]}`" * (p.name in parameters.LATENTS)
            )
            span = f"{p.lowest:g} to {p.highest:g} {p.unit}".strip()
            ramp = f"{p.smoothing_ms:g} ms" if p.smoothing_ms else ""
            meaning = p.help + " Not kept in patches." * p.performed
            rows.append((name, span, f"{p.default:g}", ramp, meaning))
    widths = [max(len(row[column]) for row in rows) for column in range(4)] + [3]
    rows.insert(1, tuple("-" * width for width in widths))  # type: ignore[arg-type]
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
