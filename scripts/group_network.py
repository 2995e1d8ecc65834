from scbiglasso._jobs import comparison
from scbiglasso._jobs.running import running

part = int(snakemake.wildcards.part)
with running(snakemake, f"Fitting the gene network of group {part + 1}"):
    given, settings = snakemake.input, snakemake.params.settings | snakemake.params.groups
    comparison.group_network(
        given.selected, given.fits, given.choice, settings, part, snakemake.output.network
    )
