"""Sentences about a result, which the report, the index and the terminal share."""

from collections.abc import Mapping
from typing import Any

from .._figures.words import counted, gene_noun, listed, quoted

Summary = Mapping[str, Any]


def no_structure(summary: Summary) -> str | None:
    """The explanation under the heading "No structure was found", or None if there was structure."""
    if not (structure := summary.get("structure")) or structure["found"]:
        return None
    message = structure["message"].removeprefix("No structure was found: ")
    return message[0].upper() + message[1:]


def ungrouped(summary: Summary) -> bool:
    """Whether the cells were left as one cluster, because they differ only by noise."""
    return bool(no_structure(summary)) and summary["cells"]["clusters"] <= 1


def warnings(summary: Summary) -> list[dict[str, str]]:
    """All warnings but "no structure", which is shown on its own."""
    return [each for each in summary["warnings"] if each["kind"] != "no_structure"]


def model(summary: Summary) -> str:
    """Which model ran, why, and how many components stood above noise."""
    used = summary["model"]
    sentences = [f"`{used['name']}`.", used.get("why")]
    if embedding := used.get("use_rep"):
        sentences.append(f"The cell network was built from your embedding “{embedding}”.")
    elif (components := used.get("components")) is not None:
        sentences.append(
            f"{counted(components, 'component') if components else 'No component'} stood above noise."
        )
    return " ".join(filter(None, sentences))


def batch_columns(summary: Summary) -> list[str]:
    batch = summary["settings"].get("batch") or []
    return [batch] if isinstance(batch, str) else list(batch)


def alignment(summary: Summary) -> str | None:
    """What was done about the batches, if there were any."""
    if not (columns := batch_columns(summary)):
        return None
    used, names = summary["model"], quoted(columns)
    if (count := used.get("batches")) == 1:
        return f"All cells are in one batch of {names}, so there was nothing to correct."
    batches = f"{f'{count:,} ' if count else ''}batches of {names}"
    if used.get("aligned"):
        return f"The {batches} were aligned: matching cells of different batches were moved together."
    centred = f"Each {gene_noun(summary)} was centred within each of the {batches}"
    if used.get("use_rep"):
        return f"{centred}. Your embedding was used as it is, without alignment."
    return f"{centred}, but the batches were not aligned."


def modalities(summary: Summary) -> str | None:
    """The modalities, with their weights in the cell network."""
    if not (found := summary.get("modalities")):
        return None
    if any(each["weight"] is None for each in found):
        return f"{listed(each['name'] for each in found)}. The cell network comes from your embedding."
    weights = listed(f"{each['name']} {each['weight']:.0%}" for each in found)
    return f"Their weights in the cell network are {weights}."


def false_edges(summary: Summary) -> str | None:
    """A clause on chance edges. The figure does not count indirect links between correlated genes."""
    expected = summary["genes"].get("expected_false_edges")
    if expected is None or not summary["genes"]["edges"]:
        return None
    number = "under 1 edge" if expected < 1 else f"about {counted(round(expected), 'edge')}"
    return f"{number} expected by chance between independent {gene_noun(summary)}s"


def other_levels(summary: Summary) -> str | None:
    """A clause on the coarse and fine clusters, if they differ."""
    cells = summary["cells"]
    coarse, fine = (cells.get(f"{level}_clusters", cells["clusters"]) for level in ("coarse", "fine"))
    return None if coarse == fine else f"{coarse:,} coarse, {fine:,} fine"


def labels_shaped_fit(summary: Summary) -> bool:
    """Whether the column of labels was also given a role that changes the networks."""
    settings = summary["settings"]
    columns = [*batch_columns(summary), *summary["model"].get("centred_within", [])]
    return summary["scores"]["label"] in [*columns, *(settings.get("subset") or [])]
