# The checked config, and which of its analyses can run.

import os
from functools import cache
from pathlib import Path

from scbiglasso._base import bundle
from scbiglasso._jobs import patches
from scbiglasso._jobs.config import public
from scbiglasso._jobs.config.analyses import project
from scbiglasso._jobs.config.paths import plain_folder
from scbiglasso._jobs.config.results import FILES, refuse_overwriting
from scbiglasso._jobs.config.schema import validated
from scbiglasso._jobs.running import refusing
from scbiglasso._jobs.watching import WatchedRun, announced
from scbiglasso._paper import config as paper_config

IS_MAIN_WORKFLOW = patches.is_main(workflow)
patches.quote_interpreter()
patches.mark_cluster_job(workflow)
if IS_MAIN_WORKFLOW:
    patches.keep_track_of_cluster_jobs()
    patches.share_conda_environment(workflow)

with refusing():
    config = patches.config_as_written(workflow, config)

# `scbiglasso run COUNTS` has one analysis, which goes directly in the results folder.
DIRECT = "_direct" in config
with refusing():
    config = validated({key: value for key, value in config.items() if key != "_direct"})
    PROJECT = project(config, direct=DIRECT)

RESULTS = Path(plain_folder(Path(PROJECT.results)))
DOWNLOADS = Path("resources")
ANALYSES = {
    plain_folder(RESULTS if DIRECT else RESULTS / analysis.folder): analysis for analysis in PROJECT.analyses
}
if patches.starts_the_jobs(workflow):
    with refusing():
        refuse_overwriting(map(Path, ANALYSES), None if DIRECT else RESULTS)

ENVIRONMENT = "../../envs/scbiglasso.yaml"
os.environ.update(SCBIGLASSO_CHECKOUT=str(bundle.root()))  # for that environment's install script

RUN = announced(WatchedRun(Path.cwd(), Path(PROJECT.results).absolute(), PROJECT.analyses))


@cache
def skipped():
    with refusing():
        return public.skipped(PROJECT.analyses, DOWNLOADS, dry_run=patches.is_dry_run(workflow))


def announce_skipped():
    if skipped():
        logger.warning(public.skip_notice(skipped()))


def has_mesc(warn=None):
    return paper_config.has_mesc(DOWNLOADS, warn, dry_run=patches.is_dry_run(workflow))


def runnable():
    return {folder: analysis for folder, analysis in ANALYSES.items() if analysis.name not in skipped()}


@cache
def check_before_running():
    # Inside another workflow, the files may be the outputs of its rules.
    if IS_MAIN_WORKFLOW:
        with refusing():
            for analysis in PROJECT.analyses:
                analysis.require_files()
    announce_skipped()


def final_targets(wildcards):
    check_before_running()
    RUN.all_analyses = True
    files = [
        f"{folder}/{name}"
        for folder, analysis in runnable().items()
        for name in (*FILES, *analysis.optional_tables)
    ]
    return files if DIRECT else [*files, str(RESULTS / "index.html")]
