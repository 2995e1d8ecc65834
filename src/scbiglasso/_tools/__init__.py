"""The functions of `tl` that work on a finished result."""
