from scbiglasso._jobs import modules
from scbiglasso._jobs.running import running

part = int(snakemake.wildcards.part)
with running(snakemake, "Fitting a cluster's own gene network"):
    given, settings = snakemake.input, snakemake.params.settings
    modules.cluster_network(
        given.loaded, given.selected, given.division, settings, part, snakemake.output.network
    )
