"""Where Snakemake builds the jobs' conda environment."""

import hashlib
import os
from pathlib import Path

from .._base import bundle


def shared_folder() -> Path:
    """One folder for all of a user's runs. Snakemake's default is a new one for each working folder.

    The environment links to this installation and holds its pinned versions, so both are in the name.
    """
    from platformdirs import user_cache_path

    digest = hashlib.sha256(
        os.fsencode(bundle.root()) + (bundle.root() / "envs/constraints.txt").read_bytes()
    )
    return user_cache_path("scbiglasso") / "conda" / digest.hexdigest()[:12]
