"""`python -m ffs.run MODEL`, the same as `python -m ffs run MODEL`."""

import sys

from ffs.cli import main

if __name__ == "__main__":
    raise SystemExit(main(["run", *sys.argv[1:]]))
