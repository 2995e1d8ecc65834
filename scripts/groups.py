from scbiglasso._jobs import comparison
from scbiglasso._jobs.running import running

with running(snakemake, "Finding the groups"):
    comparison.groups(snakemake.input.selected, snakemake.params.settings, snakemake.output.names)
