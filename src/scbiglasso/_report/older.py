"""Filling in what the report needs and a stored result may lack."""

from typing import TYPE_CHECKING, Any

from .._figures.view import Network

if TYPE_CHECKING:
    from .._analysis.path import Step


def complete_summary(summary: dict[str, Any], n_fits: int) -> dict[str, Any]:
    """Format 1 did not describe its model, and always searched its grid."""
    if "model" in summary:
        return summary
    from .._covariances.method import method_named  # It brings in Numba, which only old results need here.

    settings = summary["settings"]
    method = method_named(settings["covariance"])
    return summary | {
        "model": {"name": method.name, "source": method.source},
        "chosen": summary["chosen"] | {"searched": n_fits > 1},
        "genes": summary["genes"] | {"resolution": settings["resolution"]},
    }


def stored_step(net: Network) -> "Step":
    """A result holds only the network at the β that was used."""
    from .._analysis.path import Step  # It brings in Numba, which the index page has no use for.

    return Step(net.summary["chosen"][f"{net.noun}_beta"], net.adjacency, net.clusters, chosen=True)
