"""Speed and memory targets; run `make benchmark`."""
