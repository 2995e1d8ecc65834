from pathlib import Path

from scbiglasso._jobs import stages
from scbiglasso._jobs.running import running

with running(snakemake, "Writing the tables"):
    stages.export(
        snakemake.input.loaded,
        snakemake.input.selected,
        snakemake.input.fits,
        snakemake.input.choice,
        snakemake.input.frequencies or None,
        snakemake.params.settings,
        snakemake.params.name,
        Path(snakemake.output[0]).parent,
        gene_sets=snakemake.params.gene_sets,
        networks=snakemake.input.networks,
        changes=snakemake.input.changes or None,
        within=snakemake.input.within,
    )
