"""`python -m vapar.cli`, for where the `vapar` script is not on the path."""

import sys

from . import main

sys.exit(main())
