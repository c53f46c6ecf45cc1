"""`python -m hoggfit` is the `hoggfit` command."""

import sys

from hoggfit.cli import main

sys.exit(main())
