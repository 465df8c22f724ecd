"""Run the notebooks: the same as `mortlab run`. Try `python run_all.py --help`."""

import sys

from mortlab.compendium.cli import main

if __name__ == "__main__":
    sys.exit(main(["run", *sys.argv[1:]]))
