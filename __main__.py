"""`python -m codawatch` is the `codawatch` command."""

import sys

from .cli.main import main

sys.exit(main())
