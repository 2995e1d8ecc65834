"""The gene sets that each module holds more of than chance would give, among the analysed genes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from .._base.errors import InputError
from .._base.files import StrPath
from .._base.significance import hypergeometric_tail, q_values
from .._reading.matrices.source import listed
from .._reading.metadata.gene_sets import read_gene_sets
from .._selection import features
from .._selection.genes import match_genes

_FEWEST_GENES = 2  # of a set, among those analysed. One gene cannot be over-represented.
_TESTED = "analysed genes, and were tested."


@dataclass(frozen=True)
class GeneSets:
    names: list[str]
    members: sparse.csr_array  # sets × analysed genes
    symbols: np.ndarray
    note: str

    @classmethod
    def matched(cls, given: StrPath, var: pd.DataFrame) -> Self:
        """The sets of a file or a keyword, as far as they lie in the genes of `var`."""
        sets = read_gene_sets(given)
        places = match_genes(set().union(*sets.values()), features.aliases(var))
        found = {
            name: sorted({at for gene in genes for at in places.get(gene, ())})
            for name, genes in sets.items()
        }
        found = {name: genes for name, genes in found.items() if len(genes) >= _FEWEST_GENES}
        if not found:
            raise InputError(
                f"No set in `gene_sets` has {_FEWEST_GENES} or more of the {len(var):,} analysed genes. The "
                f"sets have {listed(max(sets.values(), key=len), 3)} and the data has "
                f"{listed(var.index, 3)}. Give a GMT file of the data's species and kind of name, or add a "
                "column of symbols to the data."
            )
        columns, ends = np.concatenate([*found.values()]), np.cumsum([0, *map(len, found.values())])
        members = sparse.csr_array((np.ones(len(columns), np.int64), columns, ends), (len(found), len(var)))
        symbols = features.symbols(var) or var.index
        note = (
            f"{len(found):,} of the {len(sets):,} gene sets have {_FEWEST_GENES} or more of the "
            f"{_TESTED} They cover {len(np.unique(columns)):,} of those {len(var):,} genes."
        )
        names = [symbol or name for symbol, name in zip(symbols, var.index, strict=True)]
        return cls(list(found), members, np.array(names, dtype=object), note)

    @staticmethod
    def is_note(text: str) -> bool:
        """Whether a result's note is the `note` of some gene sets."""
        return _TESTED in text

    def enrichment(self, modules: np.ndarray) -> pd.DataFrame:
        """A row for each module and set that overlap. Pairs that do not still count towards q."""
        count, sizes = int(modules.max()) + 1, np.diff(self.members.indptr)
        overlaps, p = np.zeros((count, len(sizes)), np.int64), np.ones((count, len(sizes)))
        for module in range(count):
            inside = modules == module
            overlaps[module] = self.members @ inside
            p[module] = hypergeometric_tail(overlaps[module], sizes, int(inside.sum()), len(modules))
        q, pairs = q_values(p.ravel()).reshape(p.shape), np.nonzero(overlaps)
        genes = np.split(self.members.indices, self.members.indptr[1:-1])
        table = pd.DataFrame(
            {
                "module": pairs[0],
                "gene_set": np.array(self.names, dtype=object)[pairs[1]],
                "overlap": overlaps[pairs],
                "genes": pd.Series(
                    [
                        ", ".join(sorted(self.symbols[genes[each][modules[genes[each]] == module]]))
                        for module, each in zip(*pairs, strict=True)
                    ],
                    dtype=object,
                ),
                "p": p[pairs],
                "q": q[pairs],
            }
        )
        return table.sort_values(["module", "p"], kind="stable")
