"""Slewdeck. With no arguments it opens the window; `--help` lists the commands."""

import sys

from cli.dispatch import dispatch


def main() -> None:
    """Run the command line, and exit with its code."""
    sys.exit(dispatch(sys.argv[1:]))


if __name__ == "__main__":
    main()
