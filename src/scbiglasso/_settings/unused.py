"""Settings that were given but cannot act, because of another setting."""

from . import Settings


def unused_notes(settings: Settings) -> list[str]:
    """A sentence for each setting that is not at its default and has no effect."""
    given, defaults = settings.flat(), Settings.from_flat({}).flat()
    has_floor = settings.method in ("auto", "counts") and not (given["beta"] or given["gene_betas"])
    reasons = {
        "label_column": not given["labels"] and "it names a column of the `labels` file, and there is none",
        "align": not given["batch"] and "there is no `batch` to align",
        "block_size": given["mode"] == "exact" and "an exact fit has no blocks",
        "choose_by": given["beta"] and "`beta` leaves no penalties to choose from",
        "fdr": not has_floor
        and "it applies only to `covariance` auto or counts, with gene penalties that come from the data",
    }
    return [
        f"`{key}` had no effect, since {reason}."
        for key, reason in reasons.items()
        if reason and given[key] != defaults[key]
    ]
