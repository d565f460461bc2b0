"""The configuration, and the jobs that follow from it: what the Snakefile imports."""
