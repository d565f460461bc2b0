"""The models that MULCH is compared with."""
