# The functions that rules call. The wildcard `analysis` is an analysis's folder, such as results/mesc.

import json
import math
import re
from contextlib import suppress
from pathlib import Path

from scbiglasso._base.errors import InputError
from scbiglasso._fit import needs, sizing
from scbiglasso._fit.shape import Shape
from scbiglasso._jobs.config.paths import fingerprint, is_plain
from scbiglasso._jobs.config.results import EXPORTS, FILES, OPTIONAL, PICTURES, TABLES
from scbiglasso._jobs.inputs import input_size
from scbiglasso._jobs.code_version import library_version, presentation_version
from scbiglasso._jobs.patches import without_rerun
from scbiglasso._reading.public.downloads import local_copy, manifest

LIBRARY = library_version()
PRESENTATION = presentation_version()


wildcard_constraints:
    analysis="|".join(map(re.escape, ANALYSES)),
    part=r"\d+",


def analysis_of(wildcards):
    return ANALYSES[wildcards.analysis]


def settings(*sections):
    """A rule's own share of the settings, so that a change reruns only the rules that it affects."""

    def share(wildcards):
        analysis = analysis_of(wildcards)
        flat, groups = analysis.sections(*sections), analysis.settings.comparison
        if "covariance" in sections and groups.replicate is not None:  # Genes are centred within samples.
            flat |= {"replicate": groups.replicate, "group_by": groups.group_by}
        return flat

    return share


def selection_settings(wildcards):
    analysis = analysis_of(wildcards)
    return analysis.sections("select") | {
        "method": analysis.settings.method,
        "batch": analysis.settings.covariance.batch,
    }


def group_settings(wildcards):
    return {"group_by": analysis_of(wildcards).settings.comparison.group_by}


def downloads(*paths):
    return [str(DOWNLOADS / path) for path in paths if path]


def tracked(*paths):
    """The user's files that Snakemake can name. It follows folders and the rest by their fingerprint."""
    return [local(str(Path(path))) for path in paths if path and is_plain(path) and not Path(path).is_dir()]


def source_of(wildcards):
    analysis = analysis_of(wildcards)
    return {"dataset": analysis.dataset, "counts": analysis.counts}


def gene_sets_of(wildcards):
    analysis = analysis_of(wildcards)
    return str(DOWNLOADS / analysis.public_sets) if analysis.public_sets else analysis.sets_file


@without_rerun
def later_settings(wildcards):
    """What `select` checks for later rules, less any file that is yet to be made."""
    analysis, sets = analysis_of(wildcards), gene_sets_of(wildcards)
    has_labels = not analysis.label_file or Path(analysis.label_file).exists()
    if sets and not Path(sets).exists():
        sets = analysis.public_sets and local_copy(analysis.public_sets)
    return analysis.sections("comparison", "within", *["label"] * has_labels) | {
        "gene_sets": sets and str(sets)
    }


def frequency_file(wildcards):
    return "{analysis}/work/frequencies.bin" if analysis_of(wildcards).settings.stability.subsamples else []


def is_compared(wildcards):
    return analysis_of(wildcards).settings.comparison.group_by is not None


def group_files(wildcards):
    if not is_compared(wildcards):
        return []
    names = json.loads(Path(checkpoints.groups.get(analysis=wildcards.analysis).output.names).read_text())
    return [f"{wildcards.analysis}/work/groups/{part}.bin" for part in range(len(names))]


def last_job_group(wildcards):
    """If other jobs come between `cluster` and `export`, the two cannot share a cluster job."""
    within = analysis_of(wildcards).settings.within.networks_by is not None
    return "results" if is_compared(wildcards) or within else "finish"


def shape_of(wildcards):
    return checkpoints.covariances.get(analysis=wildcards.analysis).output.shape


def read_shape(path):
    return Shape(**json.loads(Path(path).read_text()))


def scan_files(wildcards):
    count = read_shape(shape_of(wildcards)).n_scans
    return [f"{wildcards.analysis}/work/scans/{part}.bin" for part in range(count)]


def count_fits(wildcards, shape):
    return sizing.n_fit_jobs(read_shape(shape), analysis_of(wildcards).settings.grid)


def fit_files(wildcards):
    count = count_fits(wildcards, shape_of(wildcards))
    return [f"{wildcards.analysis}/work/fits/{part}.bin" for part in range(count)]


def grown(estimate):
    """A resource that doubles with each retry."""
    return lambda wildcards, input, attempt: math.ceil(estimate(wildcards, input) * 2 ** (attempt - 1))


def needs_of(stage, wildcards, input):
    analysis = analysis_of(wildcards)
    if stage in needs.READING:
        select = analysis.settings.select
        return needs.of_input(stage, input_size(analysis.counts or []), select.n_genes, select.genes == "all")
    if stage != "covariances":
        return needs.of_fit(stage, read_shape(input.shape))
    known, shape = json.loads(Path(input.sizes).read_text()), Shape(0, 0)
    with suppress(InputError):  # The job will refuse, in its log.
        shape = sizing.choose(settings=analysis.settings.covariance, free_mb=math.inf, **known)
    return needs.of_fit(stage, shape)


def memory(stage):
    return grown(lambda wildcards, input: needs_of(stage, wildcards, input).memory_mb)


def minutes(stage):
    def estimate(wildcards, input):
        repeats = analysis_of(wildcards).settings.stability.subsamples if stage == "stability" else 1
        return needs_of(stage, wildcards, input).times(max(repeats, 1)).minutes

    return grown(estimate)


def shared_threads(wildcards, input):
    """For the steps that are not split into jobs, once the data is large enough for it to matter."""
    if not Path(known := getattr(input, "shape", None) or input.sizes).exists():
        return 1
    return 4 if json.loads(Path(known).read_text())["n_cells"] > sizing.EXACT_DENOISED_CELLS else 1


def fit_threads(wildcards, input):
    """Only a very large exact fit uses threads. Other jobs run side by side instead."""
    shape = read_shape(input.shape) if Path(input.shape).exists() else None
    return 4 if shape and not shape.blockwise and shape.n_cells > sizing.AUTO_EXACT_CELLS else 1


def within_files(wildcards):
    """What `export` needs of `networks_by`: the clusters, and then the network of each that is large enough."""
    if analysis_of(wildcards).settings.within.networks_by is None:
        return []
    made = checkpoints.networks_by.get(analysis=wildcards.analysis).output
    parts = json.loads(Path(made.parts).read_text())
    return [made.division, *(f"{wildcards.analysis}/work/within/{part}.bin" for part in parts)]


def dividing_file(wildcards):
    """The labels file, if `networks_by` may name a column of it."""
    analysis = analysis_of(wildcards)
    return None if analysis.settings.within.networks_by == "cluster" else analysis.label_file


def staged(names):
    return [f"{{analysis}}/work/results/{name}" for name in names]


def published(name):
    """A file of the results, with its place in `snakemake --report` if it has one."""
    path, stem = f"{{analysis}}/{name}", Path(name).stem
    if name in TABLES:
        kind, caption, title = "Tables", "table", TABLES[name]
    elif name.endswith(".png"):
        kind, caption, title = "Figures", stem, stem.capitalize()
    elif name == "report.html":
        kind, caption, title = "Report", "report", "Interactive report"
    else:
        return path
    return report(
        path,
        caption=f"../report/{caption}.rst",
        category=lambda wildcards: analysis_of(wildcards).name,
        subcategory=kind,
        labels={"Content": title},
    )
