import sys

from mulch.cli import run

sys.exit(run())
