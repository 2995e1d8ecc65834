# Snakemake runs scbiglasso.post-deploy.sh next, which installs the library and its pinned dependencies.
channels:
  - conda-forge
dependencies:
  - python=3.12
  - pip
  - uv
