# conda env create --file environment.yml
# The same packages, at the same versions, as `make` puts into .venv.
name: mulch
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[dev,slurm]
