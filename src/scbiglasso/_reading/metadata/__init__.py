"""Files that describe the data: labels, sample sheets and gene sets."""
