"""`python -m fejer` is the `fejer` command."""

import sys

from fejer.cli import main

if __name__ == "__main__":
    sys.exit(main())
