"""The entry point of `python -m vapar.cli`, for when the `vapar` script is not on the path."""

import sys

from . import main

sys.exit(main())
