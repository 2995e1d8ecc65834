"""Running the packaged workflow."""

import os
import shlex
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager
from importlib.util import find_spec
from pathlib import Path
from shutil import which

from .._base import bundle
from .._base.errors import InputError, suggest
from .._base.files import write_text
from .._jobs.config.reading import as_yaml
from .._jobs.patches import locate_profile
from .driving import local_limits, snakemake
from .logs import failure, output_to
from .progress import Follower
from .request import Request

# What each packaged profile needs: an executor plugin, and one of some commands.
_PROFILES = {"slurm": ("sbatch",), "cluster-generic": ("qsub", "bsub")}
_PACKAGED = bundle.root() / "workflow/profiles"
_LINK = ".snakemake/profiles"  # to `_PACKAGED`, from the work folder


def _profile(name: str) -> str:
    if name not in _PROFILES:
        if found := locate_profile(name):
            return found
        raise InputError(
            f"There is no profile {name!r}. {suggest(name, _PROFILES)} A profile's folder will also do."
        )
    plugin = f"snakemake-executor-plugin-{name}"
    if find_spec(plugin.replace("-", "_")) is None:
        raise InputError(f"The {name} profile needs a plugin. Install it with: pip install {plugin}")
    if not any(map(which, _PROFILES[name])):
        raise InputError(
            f"The {name} profile needs the command {' or '.join(_PROFILES[name])}, which is not on the PATH. "
            "Run this on the cluster's login node, or leave out --profile to run here."
        )
    folder = str(_PACKAGED / name)
    # Snakemake gives a shell the paths of a profile's scripts without quotes.
    return folder if shlex.quote(folder) == folder else f"{_LINK}/{name}"


@contextmanager
def _exclusive(work: Path) -> Iterator[bool]:
    """Hold a lock that ends with this process, however that ends. Yields whether the disk has such locks."""
    import fcntl  # Windows has none.

    with (work / "run.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another run is writing to {work.parent}. Wait for it, stop it, or give another --out."
            ) from None
        except OSError:
            yield False
        else:
            yield True


def _cluster_arguments(profiles: Sequence[str], cores: int | None, out: Path) -> list[str]:
    # For Slurm, a path goes in single quotes unless it holds one. Elsewhere it goes in double quotes.
    unsafe = "\\" if "slurm" in profiles and "'" not in str(out) else '\\"$`'
    if found := set(unsafe) & set(str(out)):
        raise InputError(
            f"Snakemake cannot quote the path {out} in this cluster's job scripts. Give an --out without "
            f"{' or '.join(sorted(found))} in it."
        )
    arguments = [word for name in profiles for word in ("--profile", _profile(name))]
    return [*arguments, "--cores", str(cores)] if cores else arguments


def _has_writable_cache() -> bool:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()
    try:
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=cache):
            return True
    except OSError:
        return False


def execute(request: Request, cores: int | None, profiles: Sequence[str]) -> None:
    if sys.platform == "win32":
        raise InputError(
            "`scbiglasso run` needs Linux or macOS. On Windows, run it inside WSL (`wsl --install` sets that "
            "up), or call `scbiglasso.tl.biglasso(adata)` from Python, which gives the same networks."
        )
    if profiles:
        arguments = _cluster_arguments(profiles, cores, request.out)
    else:
        arguments = ["--profile", "none", *local_limits(cores)]

    # Snakemake works from `work`, so that it never has to parse the name of the folder above.
    work, log = request.out / "work", request.out / "logs/snakemake.log"
    for folder in (work, log.parent):
        folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        if stack.enter_context(_exclusive(work)):
            arguments.append("--nolock")  # Snakemake's own lock outlives a killed run.
        if any(word.startswith(_LINK) for word in arguments):
            (link := work / _LINK).parent.mkdir(exist_ok=True)
            link.unlink(missing_ok=True)
            link.symlink_to(_PACKAGED)
        # A profile's database would know nothing of the runs made without it, or before the folder moved.
        arguments += ["--persistence-backend", "file"]
        if not any(work.glob(".snakemake/metadata/*")):
            arguments.append("--forceall")  # Nothing records the settings behind any files that are here.
        if not _has_writable_cache():
            os.environ["XDG_CACHE_HOME"] = str(work / "cache")
        config = {"analyses": request.entries, "results": ".."} | (
            {"_direct": True} if request.direct else {}
        )
        write_text(work / "config.yaml", as_yaml(config))
        arguments += ["--snakefile", str(bundle.root() / "workflow/Snakefile"), "--configfile", "config.yaml"]
        arguments += ["--workflow-profile", "none", "--nocolor"]

        folders = {analysis.name: request.folder(analysis) / "logs" for analysis in request.analyses}
        stack.enter_context(chdir(work))
        terminal = stack.enter_context(output_to(log))
        with Follower(
            folders, work / "resources/logs", [], log, terminal, retrying=bool(profiles)
        ) as follower:
            if profiles:
                follower.show(f"Starting. Jobs may wait in a cluster's queue. Snakemake's log is {log}")
            status = snakemake(arguments, local=not profiles)
    if isinstance(status, str):
        raise InputError(status.strip().removeprefix("Error: "))
    if status:
        raise InputError(failure(follower, log))
