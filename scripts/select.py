from scbiglasso._jobs import stages
from scbiglasso._jobs.inputs import describe_selected
from scbiglasso._jobs.running import running

with running(snakemake, "Selecting cells and genes"):
    settings = snakemake.params.settings | {"tables": snakemake.params.tables}
    if snakemake.input.public_list:
        settings["genes"] = snakemake.input.public_list[0]
    gene_sets = dict(zip(snakemake.params.gene_sets, snakemake.input.gene_sets, strict=True))
    stages.select(snakemake.input.loaded, settings, gene_sets, snakemake.output.selected)
    describe_selected(snakemake.output.selected, snakemake.output.sizes)
    stages.check(snakemake.output.selected, snakemake.params.later)
