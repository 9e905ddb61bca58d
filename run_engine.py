"""Run `vapar play` with this script's arguments."""

import sys

if __name__ == "__main__":
    try:
        from vapar.cli import main
    except ModuleNotFoundError:
        sys.exit(
            "Vapar is not installed for this Python; run `make play`, or `pip install .` first"
        )
    sys.exit(main(["play", *sys.argv[1:]]))
