# From the repository's root:  conda env create -f environment.yml && conda activate ecit
name: ecit
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:  # Snakemake is not on conda-forge. The lock file fixes the versions.
      - -c requirements.txt
      - -e .[beyond,files]
