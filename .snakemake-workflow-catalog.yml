# Read by the Snakemake workflow catalogue, together with config/README.md.
usage:
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
