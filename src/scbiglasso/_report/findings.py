"""The cell clusters of a result, as rows of tables and as the numbers behind charts."""

from dataclasses import fields
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from .._figures.view import Crosstab, Network, gene_names
from .._modules.markers import Profiles

MOST_LISTED = 200
MOST_CHARTED = 30
_MARKERS = 10
_MARKERS_CHARTED = 60


def named_genes(genes: Network) -> list[dict[str, Any]]:
    return [{"name": name, "id": str(id_)} for name, id_ in zip(genes.names, genes.table.index, strict=True)]


def _stored_markers(
    table: pd.DataFrame | None, level: str, n_clusters: int
) -> tuple[list[dict[str, Any]], Profiles] | None:
    """The genes that mark any cluster of a level, and their profiles in all its clusters."""
    if table is None:
        return None
    rows = table[(table["level"] == level) & (table["cluster"] < n_clusters)]
    genes = rows.drop_duplicates("gene").set_index("gene")
    arrays = {spec.name: np.zeros((n_clusters, len(genes))) for spec in fields(Profiles)}
    for name, array in arrays.items():
        array[rows["cluster"].to_numpy(int), pd.factorize(rows["gene"])[0]] = rows[name]
    named = [{"name": name, "id": str(id_)} for name, id_ in zip(gene_names(genes), genes.index, strict=True)]
    return named, Profiles(**arrays)


class Findings:
    """What one level of clusters shows."""

    def __init__(self, level: str, cells: Network, genes: Network, profiles: Profiles) -> None:
        self.level, self.cells, self.genes, self.profiles = level, cells, genes, profiles
        self.n_clusters = len(profiles.score)
        # `profiles` covers the network's genes. Newer results also store markers chosen from all genes.
        stored = _stored_markers(cells.result.record.get("markers"), level, self.n_clusters)
        self._candidates, self._markers = stored or (named_genes(genes), profiles)

    @classmethod
    def at_levels(cls, X: Any, cells: Network, genes: Network) -> list[Self]:
        """Coarsest first. Where the levels are all the same, only the default."""
        levels = {level: cells.clustered_by(column) for level, column in cells.levels.items()}
        if len({len(each.sizes) for each in levels.values()}) == 1:
            levels = {"default": cells}
        profiles = Profiles.at_levels(X, [each.clusters for each in levels.values()], MOST_LISTED)
        return [cls(name, levels[name], genes, own) for name, own in zip(levels, profiles, strict=True)]

    def clusters(self) -> list[dict[str, Any]]:
        cells, profiles, named = self.cells, self._markers, self._candidates
        stability, separation, commonest = (
            cells.cluster_means(cells.stability),
            self._separation(),
            self._labels(),
        )
        rows = []
        for cluster, size in enumerate(cells.sizes[: self.n_clusters].tolist()):
            markers = [
                named[gene]
                | {
                    name: getattr(profiles, name)[cluster, gene]
                    for name in ("effect", "detected", "detected_in_rest")
                }
                for gene in profiles.markers(cluster, _MARKERS)
            ]
            row = {"number": cluster, "size": size, "stability": stability[cluster], "markers": markers}
            rows.append(row | {"separation": separation.get(cluster), "label": commonest.get(cluster)})
        return rows

    def _separation(self) -> dict[int, dict[str, Any]]:
        """Each cluster's parent, and whether it is set apart from its neighbours."""
        table = self.cells.result.record.get("clusters")
        rows = [] if table is None else table[table["level"] == self.level].to_dict("records")
        return {row["cluster"]: row for row in rows}

    def _labels(self) -> dict[int, dict[str, Any]]:
        """Each cluster's commonest label, and its share of the cluster's labelled cells."""
        if (labels := self.cells.labels) is None:
            return {}
        codes, names = pd.factorize(labels)
        known = (codes >= 0) & (self.cells.clusters >= 0) & (self.cells.clusters < self.n_clusters)
        counts = sparse.csr_array(
            (np.ones(known.sum()), (self.cells.clusters[known], codes[known])), (self.n_clusters, len(names))
        )
        return {
            cluster: {"name": str(names[row.argmax()]), "share": row.max() / row.sum()}
            for cluster in range(self.n_clusters)
            if (row := counts[[cluster]].toarray()[0]).any()
        }

    def charts(self) -> dict[str, Any]:
        """Only the charts that have something to show."""
        charts: dict[str, Any] = {}
        shown = min(self.n_clusters, MOST_CHARTED)
        clusters = [str(cluster) for cluster in range(shown)]
        each = min(max(_MARKERS_CHARTED // max(shown, 1), 1), 5)
        markers = list(
            dict.fromkeys(g for cluster in range(shown) for g in self._markers.markers(cluster, each))
        )
        if markers:
            charts["markers"] = {
                "rows": clusters,
                "columns": [self._candidates[gene]["name"] for gene in markers],
                "values": self._markers.score[:shown, markers].round(2).tolist(),
                "detected": self._markers.detected[:shown, markers].round(2).tolist(),
            }
        if (labels := self.cells.labels) is not None:
            table = Crosstab.of(self.cells, labels, MOST_CHARTED)
            charts["labels"] = {
                "rows": table.labels,
                "columns": table.clusters,
                "values": table.counts.tolist(),
            }
        return charts
