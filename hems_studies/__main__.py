"""`python -m hems_studies` is the `hems` command."""

import sys

from hems_studies.cli import main

if __name__ == "__main__":
    sys.exit(main())
