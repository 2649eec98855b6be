"""`python -m ffs.run MODEL`, the same as `python -m ffs run MODEL`."""

from ffs.cli import program

if __name__ == "__main__":
    program("run")
