"""The benchmarks' networks: `real.py` reads them, and `made_up.py` rewires or plants them."""
