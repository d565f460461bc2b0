"""The Block Hawkes Model."""
