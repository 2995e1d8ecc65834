"""A methods paragraph for a manuscript, written from the summary of what was done."""

from collections.abc import Collection, Iterator
from typing import Any

from .._figures.words import counted, gene_noun, listed, quoted
from .account import batch_columns, labels_shaped_fit, no_structure, other_levels, ungrouped
from .references import REFERENCES

_GENES = {
    "variable": "chosen as the most variable",
    "all": "which were all that passed the filters",
    "cell_cycle": "from the S and G2/M cell-cycle sets (Tirosh et al. 2016)",
    "cell_cycle_s": "from the S-phase set (Tirosh et al. 2016)",
    "cell_cycle_g2m": "from the G2/M set (Tirosh et al. 2016)",
}
_RESCALED = "rescaled for sequencing depth, to the median total over cells, and transformed by log(1 + x)"
_FAMILIES = {"ribosomal": "ribosomal", "mitochondrial": "mitochondrial", "immune_receptor": "immune receptor"}
_FDR = "false discovery rate control (Benjamini and Hochberg 1995)"
_CRITERIA = {
    "modularity": "the modularity of their clusters, averaged over the networks of the grid",
    "bic": "the Bayesian information criterion",
    "ebic": "the extended Bayesian information criterion (Foygel and Drton 2010)",
}


class Methods:
    def __init__(self, summary: dict[str, Any], n_fits: int, tables: Collection[str] = ()) -> None:
        """`tables` names those that the result has."""
        parts = (
            _data(summary),
            _correlations(summary),
            _modalities(summary),
            _fit(summary),
            _penalties(summary, n_fits),
            _clusters(summary),
            _uses(summary, tables),
            _comparison(summary),
        )
        self.paragraph = " ".join(sentence for part in parts for sentence in part)
        self.references = [entry for cited, entry in REFERENCES.items() if cited in self.paragraph]


def _data(summary: dict[str, Any]) -> Iterator[str]:
    settings, values = summary["settings"], summary["input"].get("values")
    genes = _GENES.get(str(settings["genes"]), "from a given list")
    counts, model = summary["selection"]["counts"], summary["model"]
    if settings["genes"] == "variable" and model["name"] == "counts":
        genes = "chosen by their Poisson deviance (Townes et al. 2019) in excess of that expected of noise"
    if settings["genes"] == "variable" and not counts.get("less_variable_genes"):
        genes = _GENES["all"]
    kept = summary["n_cells"]
    cells = f"{kept:,} cells"
    if subset := settings.get("subset"):
        wanted = (f"“{column}” was {' or '.join(values)}" for column, values in subset.items())
        yield f"Only cells whose {' and whose '.join(wanted)} were considered."
    if kept < (considered := counts["input_cells"] - counts.get("outside_subset", 0)):
        cells = f"the {kept:,} of {considered:,} cells that passed quality filters,"
    others = [each for each in summary.get("modalities") or [] if each["kind"] != "rna"]
    n_genes = summary["n_genes"] - sum(each["features"] for each in others)
    yield f"We analysed {cells} and {n_genes:,} genes, {genes}."
    if excluded := settings.get("exclude_genes"):
        given = [excluded] if isinstance(excluded, str) else excluded
        kinds = listed(
            dict.fromkeys(
                f"{_FAMILIES[each]} genes" if each in _FAMILIES else "a given list" for each in given
            )
        )
        yield f"Before genes were chosen, we excluded {kinds} ({counts.get('excluded_genes', 0):,} in all)."
    if model["name"] == "counts":
        yield "Counts were modelled as negative binomial, with a mean and a dispersion for each gene" + (
            ", and a size factor for each cell in which the most variable of the abundant genes were "
            "down-weighted."
            if settings["normalise"]
            else "."
        )
    elif settings["normalise"] and values in ("counts", "normalised"):
        yield f"Each cell's values were {_RESCALED}."
    else:
        yield "Expression values were used as supplied."


def _correlations(summary: dict[str, Any]) -> Iterator[str]:
    model, batches = summary["model"], batch_columns(summary)
    embedding = model.get("use_rep")
    between = "genes" if embedding else "cells and between genes"
    yield f"Correlations between {between} were estimated from {model['source']}."
    centred = model.get("centred_within", batches)
    if batches and not embedding:
        count = f"the {model['batches']:,} batches" if model.get("batches", 1) > 1 else "the batches"
        yield f"Each gene was centred within each of {count} defined by {quoted(batches)}."
    if centred and (embedding or centred != batches):
        each = "value" if len(centred) == 1 else "combination"
        yield f"For the gene network, each gene was centred within each {each} of {quoted(centred)}."
    if model["name"] == "counts":
        yield (
            "Correlations between genes were adjusted for sequencing depth, and partly corrected for "
            "counting noise."
        )
    if embedding:
        yield (
            f"Correlations between cells were computed from the embedding “{embedding}”, without further "
            "alignment."
        )
    elif model.get("denoised") and model["components"] and not summary.get("modalities"):
        components = counted(model["components"], "principal component")
        used = model.get("components_used", model["components"])
        leading = f"the leading {used} of " if used < model["components"] else ""
        yield (
            f"Correlations between cells were computed from {leading}the {components} that exceeded the "
            "level expected of noise."
        )
    elif model.get("denoised") and model["components"]:
        yield "Correlations between cells were computed from principal components."
    if model.get("aligned"):
        yield (
            "The batches were aligned in these components by shifts estimated from mutual nearest neighbours "
            "(after Haghverdi et al. 2018), first for each batch as a whole and then for each cell state. "
            "Batches without similar cells were left apart. The components were then scaled down along the "
            "directions in which cells of one state scattered more than noise."
        )
    if no_structure(summary):
        yield "No structure among the cells exceeded the level expected of noise."


def _modalities(summary: dict[str, Any]) -> Iterator[str]:
    if gene_noun(summary) == "gene":
        return
    found = summary["modalities"]
    others = [
        f"{counted(each['features'], 'feature')} of {each['name']}" for each in found if each["kind"] != "rna"
    ]
    yield f"The gene network also included {listed(others)}, so an edge could join two modalities."
    if all(each["weight"] is not None for each in found):
        weights = listed(f"{each['weight']:.2f} for {each['name']}" for each in found)
        yield (
            "For the cell network, each modality was reduced to components of its own, and these were "
            f"combined with weights estimated from the data: {weights}."
        )


def _fit(summary: dict[str, Any]) -> Iterator[str]:
    settings, fit = summary["settings"], summary["fit"]
    solver = (
        "the flip-flop algorithm of Li et al., whose result depends on the order of the cells"
        if settings["solver"] == "paper"
        else "the alternating direction method of multipliers (Boyd et al. 2011)"
    )
    yield (
        "Sparse cell and gene precision matrices were estimated jointly under the Kronecker-sum model of "
        "the Scalable Bigraphical Lasso (Kalaitzis et al. 2013; Li et al. 2022), with scbiglasso "
        f"{summary['versions']['scbiglasso']} and {solver}."
    )
    if summary["mode"]["name"] == "blockwise":
        agreement = summary["mode"].get("block_agreement")
        yield (
            f"The cell matrix was fitted in overlapping blocks of up to {settings['block_size']:,} cells, "
            "which is an approximation to the exact fit"
            + (
                "."
                if agreement is None
                else f"; where blocks overlapped, their agreement was {agreement:.2f}."
            )
        )
    if not fit["converged"]:
        yield "The solver did not reach its tolerance."
    if not fit["positive_definite"]:
        yield "The Kronecker sum of the two matrices was not positive definite."


def _penalties(summary: dict[str, Any], n_fits: int) -> Iterator[str]:
    chosen, settings = summary["chosen"], summary["settings"]
    cells, genes = (
        f"{'a median ' * chosen[f'per_{axis}']}β = {chosen[f'{axis}_beta']:.3g} for {axis}s"
        for axis in ("cell", "gene")
    )
    how = f", chosen from {n_fits} pairs by {_CRITERIA[settings['choose_by']]}" if chosen["searched"] else ""
    yield f"The penalties were {cells} and {genes}{how}."
    if own := [f"each {axis}" for axis in ("cell", "gene") if chosen[f"per_{axis}"]]:
        yield f"The penalty of {' and '.join(own)} was set from its own strongest correlations."
    if (fdr := summary["genes"].get("fdr")) is not None and fdr < 1:
        yield (
            f"Gene penalties had a lower limit, set so that at most {100 * fdr:g}% of the edges were "
            "expected "
            f"to join two independent {gene_noun(summary)}s by chance. This does not control indirect edges "
            f"between correlated {gene_noun(summary)}s, and weak edges are often indirect."
        )
    kind = "Negative" if settings["edges"] == "negative" else "Non-zero"
    yield f"{kind} off-diagonal entries defined the edges."
    if settings["subsamples"]:
        yield (
            f"Each gene edge's frequency was measured over {counted(settings['subsamples'], 'subsample')} of "
            "the cells (Meinshausen and Bühlmann 2010)."
        )


def _clusters(summary: dict[str, Any]) -> Iterator[str]:
    settings, cells, genes = summary["settings"], summary["cells"], summary["genes"]
    seeds = "several random seeds" if settings["n_seeds"] > 1 else "one random seed"
    best = f"keeping the partition of highest modularity from {seeds}"
    by_default = settings["clustering"] == "auto" and settings["resolution"] != 0
    if cells["edges"] and not ungrouped(summary):
        how = f"taking the consensus of {seeds}" if by_default and summary["model"].get("denoised") else best
        yield (
            f"Cell clusters were found by {_algorithm(settings['clustering'], settings['resolution'])}, "
            f"{how}."
        )
        if cells.get("merged"):
            yield "Neighbouring cell clusters were merged if together they varied no more than noise."
        if other_levels(summary):
            yield "Coarser and finer cell clusters were found by label propagation, in nested levels."
    if genes["edges"] and by_default and settings["solver"] != "paper":
        yield (
            "Gene modules were started from the Louvain clusters of the weighted gene network (Blondel et "
            "al. "
            "2008), and refined by repeatedly assigning each gene to the module with whose other genes it "
            "correlated best. Genes with no clear best module were left unassigned."
        )
    elif genes["edges"]:
        yield f"Gene modules were found by {_algorithm(settings['clustering'], genes['resolution'])}, {best}."
    if cells["edges"] or genes["edges"]:
        yield "The networks were drawn with a force-directed layout that did not use the clusters."


def _algorithm(clustering: str, resolution: float) -> str:
    if clustering == "leiden":
        return f"the Leiden algorithm (Traag et al. 2019) at resolution {resolution:g}"
    if not resolution:
        return "label propagation (Raghavan et al. 2007)"
    return (
        f"label propagation (Raghavan et al. 2007) with a modularity penalty (Barber and Clark 2009) at "
        f"resolution {resolution:g}, repeated between whole clusters as in the Louvain method (Blondel et "
        "al. 2008)"
    )


def _uses(summary: dict[str, Any], tables: Collection[str]) -> Iterator[str]:
    settings = summary["settings"]
    if "gene_modules" in tables and summary["genes"]["clusters"]:
        yield (
            "Every expressed gene was tested for correlation with its best module's score, given sequencing "
            f"depth and any batches or replicates, with a Bonferroni correction over modules and {_FDR} over "
            "genes."
        )
    if summary["cells"]["clusters"] > 1:
        logged = summary["model"]["name"] == "counts" and settings["normalise"]
        yield (
            f"{'All expressed genes' if 'markers' in tables else 'The analysed genes'} were ranked as "
            "markers "
            "by Cohen's d, each cluster against all other cells"
            + (f", on counts {_RESCALED}." if logged else ".")
        )
    if settings.get("gene_sets") or "enrichment" in tables:
        yield (
            "Gene sets were tested for over-representation in each module by the hypergeometric test, "
            f"against the analysed genes, with {_FDR}."
        )
    if within := summary.get("networks_by"):
        fitted = sum(each["genes"] > 0 for each in within["clusters"])
        parts = "coarse clusters" if within["by"] == "cluster" else f"values of “{within['by']}”"
        yield (
            f"A separate gene network was fitted by the graphical lasso within {fitted} of the "
            f"{len(within['clusters'])} {parts}, "
            "each on genes chosen among its own cells."
        )
    if summary["scores"]:
        only = "" if labels_shaped_fit(summary) else ", which were not used to find them,"
        yield (
            f"The clusters were compared with the labels “{summary['scores']['label']}”{only} by the "
            "adjusted "
            "Rand index and normalised mutual information, with each isolated cell as a cluster of its own."
        )


def _comparison(summary: dict[str, Any]) -> Iterator[str]:
    if not (comparison := summary.get("comparison")):
        return
    groups = f"groups of “{comparison['group_by']}”"
    if reference := comparison.get("reference"):
        groups += f" (reference: “{reference}”)"
    over = f"over the replicates in “{comparison['replicate']}”"
    has_modules = "headline" in comparison  # Formats 1 and 2 compared only edges.
    if has_modules:
        yield (
            "Each module's level (mean score) and spread (variance between cells, less counting noise), in "
            "all "
            "cells and within each cluster, and the logit of each cluster's share of the cells (Phipson et "
            "al. "
            f"2022) were compared between {groups}."
        )
        if comparison.get("changed_modules") is None:
            yield "These differences were not tested."
        else:
            yield (
                f"They were tested {over} by t tests ({comparison['design']}), with {_FDR} for modules and "
                "for clusters."
            )
    yield (
        "The correlation along each gene edge was compared between "
        f"{'the same groups' if has_modules else groups}, "
        "after binomial thinning of each gene to the same expected counts."
    )
    if comparison["changed"] is not None:
        yield (
            f"Fisher's z was tested {over} by a t test ({comparison['design']}), with small variances "
            "moderated (after Smyth 2004), an allowance for the selection of weak edges"
            f"{' and for modules that vary more in one group' if has_modules else ''}, and {_FDR}."
        )
