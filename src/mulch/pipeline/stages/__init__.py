"""One Hydra entry point for each rule, and the files that they hand on."""
