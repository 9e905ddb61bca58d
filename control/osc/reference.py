"""Generating the address tables of docs/osc.md from the table in `addresses.py`.

Run `python -m vapar.control.osc.reference docs/osc.md` to rewrite them in place.
"""

import argparse
import re
from collections.abc import Iterable
from pathlib import Path

from .addresses import SECTIONS
from .schema import Address

_HEADER = "| address | arguments | scope | effect |\n| --- | --- | --- | --- |\n"


def _markdown_table(addresses: Iterable[Address]) -> str:
    """Return a Markdown table with a row for each address."""
    table = _HEADER
    for address in addresses:
        marks = " †" * (not address.timed) + " ‡" * address.writes_file
        effect = f"{address.help} {address.details}".strip()
        table += (
            f"| `{address.path}`{marks} | {address.usage} | {address.scope.value} | {effect} |\n"
        )
    return table


def with_current_tables(page: str) -> str:
    """Return the page with the table that follows each section's heading generated anew."""
    for heading, addresses in SECTIONS.items():
        old_table = re.search(rf"(?m)^## {re.escape(heading)}\n\n((?:\|.*\n)+)", page)
        if not old_table:
            raise ValueError(f"the page has no table directly under the heading {heading!r}")
        page = page[: old_table.start(1)] + _markdown_table(addresses) + page[old_table.end(1) :]
    return page


def main() -> None:
    """Rewrite the tables of the page that the command line names."""
    parser = argparse.ArgumentParser(description="Regenerate the address tables of the OSC page.")
    parser.add_argument("page", type=Path, help="the path of docs/osc.md")
    path = parser.parse_args().page
    path.write_text(with_current_tables(path.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    main()
