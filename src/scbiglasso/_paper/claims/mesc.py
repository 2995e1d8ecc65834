"""Claims about the mESC networks. The verdicts on the paper's are those of the published matrices."""

from collections.abc import Callable, Iterator

import pandas as pd

from .verdicts import NOT_STUDIED, Claim, Finding, confirmed, verdict


def mesc_claims(table: pd.DataFrame | None) -> Iterator[Claim]:
    checks: list[tuple[str, str, Callable[[pd.DataFrame], Finding]]] = [
        (
            "The published networks follow from the data (Jaccard 0.80 for Ψ, 0.98 for Θ)",
            "Figure 5",
            _published,
        ),
        ("Most G2M cells fall in two modules (median over seeds; partly: the best seed)", "about 92%", _g2m),
        ("No edge joins cells of different phases", "none", _between_phases),
        ("The mitosis genes form a single cluster (95% of them)", "one cluster", _gene_module),
        ("Ψ ⊕ Θ is a precision matrix", "the model", _definite),
        (
            "The paper's solver gives the same cell edges in any order (Jaccard 0.99)",
            NOT_STUDIED,
            _order("paper"),
        ),
        ("admm gives the same cell edges in any order (Jaccard 0.99)", NOT_STUDIED, _order("admm")),
    ]
    for claim, paper, check in checks:
        finding = ("the mESC files were not available", "not run") if table is None else check(table)
        yield Claim(f"mESC: {claim}", paper, *finding)


def _by_source(table: pd.DataFrame, template: str) -> tuple[pd.Series, str]:
    """The published matrices' row, and the template filled in for them and for both solvers."""
    rows = table[table["order"] == "as filed"].set_index("source")
    names = {"published": "published", "paper": "paper's solver", "admm": "admm on normal scores"}
    return rows.loc["published"], "; ".join(
        f"{names[s]}: {template.format(**row)}" for s, row in rows.iterrows()
    )


def _published(table: pd.DataFrame) -> Finding:
    row = table.set_index(["source", "order"]).loc["paper", "as filed"]
    psi, theta = row["jaccard_published_psi"], row["jaccard_published_theta"]
    return f"Jaccard of negative entries {psi:.3f} (Ψ) and {theta:.3f} (Θ)", verdict(
        psi >= 0.8 and theta >= 0.98
    )


def _g2m(table: pd.DataFrame) -> Finding:
    row, text = _by_source(
        table,
        "{g2m_median:.0%} ({g2m_min:.0%} to {g2m_max:.0%}), ARI {ari_median:.2f}, "
        "{isolated_cells} cells isolated",
    )
    return text, verdict(round(row["g2m_median"], 2) >= 0.92, round(row["g2m_max"], 2) >= 0.92)


def _between_phases(table: pd.DataFrame) -> Finding:
    row, text = _by_source(table, "{between_phases} of {cell_edges} edges")
    return text, verdict(row["between_phases"] == 0)


def _gene_module(table: pd.DataFrame) -> Finding:
    row, text = _by_source(table, "{largest_gene_module:.0%} in the largest")
    return text, verdict(row["largest_gene_module"] >= 0.95)


def _definite(table: pd.DataFrame) -> Finding:
    row, text = _by_source(table, "smallest eigenvalue {smallest_eigenvalue:.3g}")
    return text, verdict(row["smallest_eigenvalue"] > 0)


def _order(source: str) -> Callable[[pd.DataFrame], Finding]:
    def check(table: pd.DataFrame) -> Finding:
        rows = table[table["source"] == source]
        parts = [
            f"{order}: {_span(runs['cell_edges'], 'd')} edges, "
            f"Jaccard {_span(runs['jaccard_as_filed'], '.2f')}, "
            f"G2M share {_span(runs['g2m_median'], '.0%')}"
            for order, runs in rows.groupby(rows["order"].str.rstrip(" 0123456789"))
        ]
        return "; ".join(parts), confirmed(rows["jaccard_as_filed"].min() >= 0.99)

    return check


def _span(values: pd.Series, form: str) -> str:
    return " to ".join(dict.fromkeys(format(end, form) for end in (values.min(), values.max())))
