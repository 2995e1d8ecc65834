"""YAML as people save it. Every scalar is read as text, and the schema later gives it its type.

YAML's own guesses are wrong for this field: the gene NO becomes false, the sample 007 becomes 7, and
1e-6 stays text.
"""

import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import yaml

from ..._base import bundle
from ..._base.errors import InputError
from ..._base.files import StrPath
from ..._reading.files.text import read_text


class BareNull(str):
    """`null` without quotes. It unsets a setting, but is also a common genotype, so the schema decides."""


class _TextLoader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"`{key.value}` is given twice", problem_mark=key.start_mark
                )
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


_TextLoader.add_implicit_resolver("tag:yaml.org,2002:null", re.compile(r"^~?$"), ["~", ""])
_TextLoader.add_implicit_resolver("!bare_null", re.compile(r"^null$"), ["n"])
_TextLoader.add_constructor("!bare_null", lambda *_: BareNull("null"))
_TextLoader.add_implicit_resolver("tag:yaml.org,2002:merge", re.compile(r"^<<$"), ["<"])


class _Dumper(yaml.SafeDumper):
    """Writes None as `~`, which cannot be taken for a name."""


_Dumper.add_representer(type(None), lambda dumper, _: dumper.represent_scalar("tag:yaml.org,2002:null", "~"))


def as_yaml(config: Mapping[str, Any]) -> str:
    """Text from which `parse_yaml` and the schema give back the same config."""
    return yaml.dump(config, Dumper=_Dumper, sort_keys=False, width=sys.maxsize)


def _with_plain_spaces(text: str) -> str:
    """YAML forbids the tabs and no-break spaces that editors and web pages put in."""
    text = re.sub(r"(?m)^[ \t\xa0]+", lambda indent: " " * len(indent[0].expandtabs(2)), text)
    text = re.sub(r"(?<=[-:,])[ \t\xa0]*[\t\xa0]", " ", text)
    return re.sub(r"(?m)[ \t\xa0]+(?=#|$)", lambda gap: " " * len(gap[0]), text)


def parse_yaml(text: str, where: str) -> Any:
    try:
        return yaml.load(_with_plain_spaces(text), Loader=_TextLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = f" at line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or "it is not text"
        raise InputError(
            f"{where} is not valid YAML{line}: {problem}. Give each key once, with a space after its colon, "
            "line up the keys of an analysis, and put single quotes round a value that holds : # { } [ or ]."
        ) from None


def read_config(path: StrPath) -> dict[str, Any]:
    if not Path(path).is_file():
        raise InputError(f"There is no config file {path}. `scbiglasso init` writes one to start from.")
    text = re.sub(r"(?m)^```\w*[ \t]*$", "", read_text(Path(path)))  # Pasted with its Markdown fence.
    config = parse_yaml(text, str(path))
    if not isinstance(config, dict):
        raise InputError(
            f"{path} holds no `key: value` lines at its top level. It should start with `analyses:`, "
            "as the one that `scbiglasso init` writes does."
        )
    return config


def gathered(files: Sequence[StrPath], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The config of a Snakemake run. Each file's top-level keys replace those before it.

    A config that names no analyses takes those of `config.yaml`, in the working directory or else the
    project's.
    """
    config = {key: value for path in files for key, value in read_config(path).items()} | dict(overrides)
    if "analyses" in config:
        return config
    default = Path("config.yaml")
    return read_config(default if default.exists() else bundle.root() / default) | config
