"""What the headings of tables usually mean."""

import re

BARCODE = re.compile(r"(?<![A-Za-z])[ACGTN]{8,}(?![A-Za-wyz])")  # velocyto adds an x
# What pandas and spreadsheets write for no value. "NA", "null" and "None" may be names, and are not here.
NO_VALUE = frozenset({"", "nan", "NaN", "<NA>", "#N/A"})
_GENE_HEADING = re.compile(
    r"(ensembl|entrez|hgnc|mgi|ncbi|official|external|refseq)?"
    r"(genes?|features?|symbols?|transcript|target|locus|tracking|ensembl|entrez|hgnc)"
    r"(stable)?(ids?|names?|symbols?|shortname|tag)?(version)?"
)
_CELL_HEADING = re.compile(
    r"(cells?|barcodes?|samples?|wells?|spots?|cb|bc)(ids?|names?|barcodes?|index)?|entityid|bcwells"
)
_OTHER_NAME_HEADING = re.compile(
    r"(row)?(ids?|names?|index)?|identifier|probe(set)?(id)?|idref|unnamed0|x|obsnames|varnames"
)
# No gene is called any of these. (GC, MAX, SET and PC1, which could be headings too, are genes.)
_ANNOTATION = re.compile(
    r"chr|chrom|chromosome(name)?|seqnames?|strand|(gene|tx)?(start|end|stop)(position)?|width|description"
    r"|(gene|exon|transcript|eff|effective)?length|(gene)?(bio)?type|gccontent|(grand|row|col|column)?(totals?|sums?)"
    r"|notes?|comments?|remarks?|mean|average|(assigned|seurat|cell|true|bulk)?(clusters?|labels?|types?|class|groups?)(ids?|names?)?"
    r"|louvain|leiden|batch(id)?|plate|lane|donor|patient|individual|replicate|condition|treatment|tissue|sex|age"
    r"|day|time(point)?|stage|phase|pseudotime|annotation|origident|(rna|sct|integrated)snnres\d+"
    r"|n(counts?|features?|genes?|umis?)(rna|sct|bycounts)?|total(counts?|umis?|reads|features)(mt)?|sizefactors?"
    r"|librarysize|(percent|pct)(counts)?(mt|mito|ribo)|(s|g2m|doublet)score|(umap|tsne)[123xy]"
    r"|n(count|feature)(adt|hto|atac|spatial)|pvals?(ue)?(adj)?|padj|(avg)?log2?(fc|foldchanges?)|pct[12]"
)
_ANNOTATION_ENDING = re.compile(
    r"(^|[ ._])(clusters?|labels?|group|class|batch|score|pct|percent|fraction|ratio)$|[ ._](id|name)$",
    re.IGNORECASE,
)


def word(heading: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", heading.lower())


def column_key(heading: object) -> str:
    """The name that reading gives a column. HDF5 reads a slash as a path, and anndata reserves `_index`."""
    key = "index" if heading == "_index" else str(heading).replace("/", "_")
    return key if key.strip(".") else "unnamed"


def heading_names(heading: str) -> str | None:
    """ "genes" or "cells", if the heading says which its column lists. `gene/cell` lists genes."""
    first = word(re.split(r"[/\\]", heading)[0])
    if _GENE_HEADING.fullmatch(first):
        return "genes"
    return "cells" if _CELL_HEADING.fullmatch(first) else None


def is_name_heading(heading: str) -> bool:
    """Whether a column under this heading, which may be empty, holds names even if they are numbers."""
    return heading_names(heading) is not None or _OTHER_NAME_HEADING.fullmatch(word(heading)) is not None


def is_measure(heading: str) -> bool:
    """Whether the whole heading is a known measure of a cell or a gene, such as nCount_RNA or Length."""
    return _ANNOTATION.fullmatch(word(heading)) is not None


def is_annotation(heading: str) -> bool:
    """Whether numbers under this heading describe cells or genes, and are not expression."""
    return is_measure(heading) or _ANNOTATION_ENDING.search(heading) is not None
