"""A point of the grid from two precision matrices that were fitted one at a time."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from .._base.axes import AxisName
from .._solvers.spectra import Spectrum
from .records import AxisFit, GridIndex, Point, Precision, penalties_of


def joined(index: GridIndex, cells: AxisFit, genes: AxisFit, traces: tuple[float, float]) -> Point:
    """`traces` are those of ΨT and ΘS, where T and S have unit diagonals.

    Both diagonals get the multiple of I that suits the pair best, shared as the exact solver shares it.
    """
    n, p = len(cells.precision.diagonal), len(genes.precision.diagonal)
    a, b = cells.spectrum, genes.spectrum
    sums, weights = np.add.outer(a.values, b.values), np.outer(a.weights, b.weights)
    lift = _best_shift(sums, weights)
    deviance = p * traces[0] + n * traces[1] + n * p * (lift - np.vdot(weights, np.log(sums + lift)))
    shift = (b.values.min() + lift - a.values.min()) / 2
    precisions: dict[AxisName, Precision] = {
        "cells": replace(cells.precision, diagonal=cells.precision.diagonal + shift),
        "genes": replace(genes.precision, diagonal=genes.precision.diagonal + lift - shift),
    }
    return Point(
        index=index,
        precisions=precisions,
        cell_spectrum=Spectrum(a.values + shift, a.weights),
        objective=float(deviance + penalties_of(precisions)),
        kkt_residual=np.nan,
        iterations=max(cells.n_iter, genes.n_iter),
        converged=cells.converged and genes.converged,
        positive_definite=True,
    )


def _best_shift(sums: np.ndarray, weights: np.ndarray) -> float:
    """The number to add to Ψ ⊕ Θ for the model's mean variance to be 1. It leaves all the sums positive."""
    lowest = sums.min()
    above = sums - lowest

    def excess(least: float) -> float:
        return float(np.vdot(weights, 1 / (above + least))) - 1

    return float((brentq(excess, 1e-12, 2) if excess(1e-12) > 0 else 1e-12) - lowest)
