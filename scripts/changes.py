from scbiglasso._jobs import comparison
from scbiglasso._jobs.running import running

with running(snakemake, "Comparing the groups"):
    given = snakemake.input
    comparison.changes(
        given.selected, given.fits, given.choice, snakemake.params.settings, snakemake.output.changes
    )
