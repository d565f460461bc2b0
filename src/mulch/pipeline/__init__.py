"""The workflow's stages, as Hydra entry points, and the plan of its jobs."""
