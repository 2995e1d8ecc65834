"""The main result of a comparison of groups, in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._base.significance import MOST_Q
from .._comparison.design import REST, GroupDesign
from .._reading.matrices.source import plural
from .modules import module_table
from .stored import Stored

ALL_CELLS = "all"  # in the column `cluster`
_LEAD_P = 0.05  # When nothing passes the correction, changes under this are named as leads.
_SMALLEST_ECHO = 1 / 3  # A smaller change in the other direction may only reflect the cells' totals.
_OVERALL_WEIGHT = 0.25  # A change in all cells may be only a different mix of clusters, so it counts less.
_MAJORITY = 0.5  # of a cluster's cells, for it to be called by their label


def cluster_labels(result: Stored) -> dict[str, str]:
    """The label that most of a cluster's cells have, for the clusters that have one."""
    cells = result["cells"]
    if (labels := cells.table.get(result.record.get("label_key"))) is None:
        return {}
    counts = labels.groupby(cells.clusters, observed=True).value_counts(normalize=True)
    return {str(cluster): str(label) for cluster, label in counts[counts > _MAJORITY].index}


def headline(result: Stored, design: GroupDesign) -> str:
    """One or two sentences on the contrast with the most findings. They need the stored tables."""
    tables = [result.record[name] for name in ("module_changes", "cluster_changes", "changed_edges")]

    def weight(contrast: tuple[str, str]) -> tuple[int, bool, float]:
        rows = pd.concat(
            [each.loc[each["group"] == contrast[0], ["change", "p", "q"]] for each in tables[:2]]
        )
        tested = bool(rows["p"].notna().any())
        return (rows["q"] <= MOST_Q).sum(), tested, -rows["p"].min() if tested else rows["change"].abs().sum()

    group, reference = max(contrasts := design.contrast_names(), key=weight)
    against = "the other groups" if reference == REST and REST not in design.names else reference
    chosen = f" (the clearest of {len(contrasts)} comparisons)" * (len(contrasts) > 1)
    modules, clusters, edges = (each[each["group"] == group] for each in tables)
    phrases = _Phrases(result, design, design.names.index(group))
    opening = f"In {group} compared with {against}{chosen},"
    overall = modules[(modules["cluster"] == ALL_CELLS) & (modules["measure"] == "level")]

    if design.names.index(group) not in design.tested:
        largest = [*map(phrases.module, overall.head(2).itertuples())]
        largest += map(phrases.share, clusters.head(1).itertuples())
        if not largest:
            return "There are no modules or clusters to compare."
        return f"{opening} {_joined(largest)}. These are the largest changes, and they are not tested."

    n_edges = int((edges["q"] <= MOST_Q).sum())
    found, grown = modules[modules["q"] <= MOST_Q], clusters[clusters["q"] <= MOST_Q]
    rate = f"at a false discovery rate of {MOST_Q:.0%}"
    if found.empty and grown.empty:
        nothing = f"{opening} no module or cluster changes {rate}"
        nothing += f", but {plural(n_edges, 'edge')} {'does' if n_edges == 1 else 'do'}" * bool(n_edges)
        leads = [(row.p, phrases.module(row)) for row in overall[overall["p"] < _LEAD_P].itertuples()]
        leads += [(row.p, phrases.share(row)) for row in clusters[clusters["p"] < _LEAD_P].itertuples()]
        named = _joined([f"{phrase} (p = {p:.2g})" for p, phrase in sorted(leads)[:3]])
        return f"{nothing}." + f" Before that correction, and so perhaps by chance, {named}." * bool(leads)

    main = [*phrases.main_modules(found)][:2]
    main += map(phrases.share, grown.loc[grown["change"].abs().nlargest(3 - len(main)).index].itertuples())
    counts = [
        f"{n} of {plural(total, noun)}"
        for n, total, noun in [
            (found["module"].nunique(), modules["module"].nunique(), "module"),
            (len(grown), len(clusters), "cluster share"),
            (n_edges, len(edges), "edge"),
        ]
        if total
    ]
    return f"{opening} {_joined(main)}. Changed {rate}: {_joined(counts)}."


class _Phrases:
    """Rows of one contrast, each as a clause."""

    def __init__(self, result: Stored, design: GroupDesign, group: int) -> None:
        self.hubs, self.labels = module_table(result)["hubs"].tolist(), cluster_labels(result)
        shares = result.record["cluster_values"].pivot_table("share", "cluster", "group", observed=True)
        self.ours = shares[design.names[group]]
        self.theirs = shares[[design.names[each] for each in design.contrasts()[group]]].mean(axis=1)

    def cluster(self, name: str) -> str:
        return f"cluster {name}" + (f" ({self.labels[name]})" if name in self.labels else "")

    def module(self, row: Any) -> str:
        verbs = ("is lower", "is higher") if row.measure == "level" else ("varies less", "varies more")
        return f"module {row.module} ({self.hubs[row.module]}) {verbs[int(row.change > 0)]}"

    def share(self, row: Any) -> str:
        shares = (each[row.cluster] for each in (self.ours, self.theirs))
        ours, theirs = (format(share, ".1%" if 0 < share < 0.095 else ".0%") for share in shares)
        return f"{self.cluster(row.cluster)} holds {ours} of the cells against {theirs}"

    def main_modules(self, found: pd.DataFrame) -> Iterator[str]:
        """The largest rise and fall in level, weighted by the share of cells affected; then a spread."""
        weights = (self.ours + self.theirs).where(self.ours.index != ALL_CELLS, 2 * _OVERALL_WEIGHT)
        sizes = found["change"].abs() * weights[found["cluster"]].to_numpy()
        rows = found.assign(size=sizes, change=np.sign(found["change"]))
        ranked = rows.groupby(["measure", "module", "change"], observed=True, as_index=False).agg(
            size=("size", "sum"), clusters=("cluster", lambda names: " ".join(names))
        )
        ranked = ranked.sort_values("size", ascending=False, kind="stable")
        levels = ranked[ranked["measure"] == "level"].drop_duplicates("change")
        levels = levels[levels["size"] >= _SMALLEST_ECHO * levels["size"].max()]
        for row in [*levels.itertuples(), *ranked[ranked["measure"] == "spread"].head(1).itertuples()]:
            inside = [name for name in row.clusters.split() if name != ALL_CELLS]
            places = ["overall"] * (ALL_CELLS in row.clusters)
            if inside:
                places.append(f"in {len(inside)} clusters" if inside[1:] else f"in {self.cluster(inside[0])}")
            yield f"{self.module(row)} {' and '.join(places)}"


def _joined(phrases: list[str]) -> str:
    return ", and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))
