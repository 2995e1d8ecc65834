from scbiglasso import _reading
from scbiglasso._jobs.running import running
from scbiglasso._reading.public import datasets
from scbiglasso._settings import ReadSettings

with running(snakemake, "Reading the data"):
    source, use_rep, out = snakemake.params.source, snakemake.params.use_rep, snakemake.output.loaded
    if name := source["dataset"]:
        files = dict(zip(datasets.FILES[name], snakemake.input.public, strict=True))
        datasets.load_dataset(name, files, out, use_rep)
    else:
        settings = ReadSettings.pick(snakemake.params.settings)
        _reading.load(source["counts"], settings, out, use_rep, snakemake.params.names)
