"""The same as `raptorsim simulate`."""

import sys

from raptorsim.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["simulate", *sys.argv[1:]]))
