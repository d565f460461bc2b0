import sys

from mulch.cli import main

sys.exit(main())
