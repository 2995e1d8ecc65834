from scbiglasso._jobs import modules
from scbiglasso._jobs.running import running

with running(snakemake, "Finding the cells of each cluster"):
    given, made = snakemake.input, snakemake.output
    modules.divide(
        given.selected, given.fits, given.choice, snakemake.params.settings, made.division, made.parts
    )
