"""The version of the code, which decides when a finished step must run again."""

import hashlib
from pathlib import Path


def library_version() -> str:
    """Changes with any of the library's code, so that an upgrade makes every step run again."""
    sources = sorted(Path(__file__).parents[1].rglob("*"))
    code = (path.read_bytes() for path in sources if path.suffix in (".py", ".html", ".js", ".css"))
    return hashlib.sha256(b"".join(code)).hexdigest()[:12]
