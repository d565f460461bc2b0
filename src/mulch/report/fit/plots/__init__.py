"""Pictures of one network and its fit. Each takes optional axes, and returns them."""
