"""Runs a page's commands and Python blocks in order, in this folder, as a reader would.

python .ci/follow_page.py docs/tutorial.md
"""

import os
import re
import subprocess
import sys
from pathlib import Path

FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def steps(page):
    """Each command of the `sh` blocks, and each `python` block, with its language."""
    for language, text in FENCE.findall(page.read_text("utf-8")):
        if language == "python":
            yield language, text
        elif language in ("sh", "console"):
            lines = text.replace("\\\n", " ").splitlines()
            yield from (("sh", line) for line in lines if line.strip() and not line.startswith("#"))


def follow(page_steps, programs):
    """Returns what the commands printed, and the Python blocks' variables. `programs` leads the PATH."""
    env = os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    printed, names = "", {}
    for language, text in page_steps:
        if language == "python":
            exec(text, names)
            continue
        done = subprocess.run(text, shell=True, env=env, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{text}\n{done.stdout}{done.stderr}")
        printed += done.stdout
    return printed, names


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "agg"
    print(follow(steps(Path(sys.argv[1])), Path(sys.executable).parent)[0])
