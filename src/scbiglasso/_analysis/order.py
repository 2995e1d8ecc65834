"""Moved to `_covariances`."""

from .._covariances.order import canonical_orders as canonical_orders
