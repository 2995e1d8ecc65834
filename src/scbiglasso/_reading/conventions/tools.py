"""How the counting, clean-up and spatial tools lay out what they write. A new tool is a line or two here.

Every entry is a regular expression, and letter case plays no part unless it says so.
"""

import re
from collections.abc import Iterable


def any_of(patterns: Iterable[str]) -> re.Pattern[str]:
    return re.compile("|".join(f"(?:{pattern})" for pattern in patterns), re.IGNORECASE)


# Files and folders that never hold a matrix of counts, by any part of their name. They are not opened.
SIDE_FILES = {
    "any": r"^(~|__MACOSX|readme|licen[cs]e|filelist|md5|checksums?\b)",
    "GEO": r"series_matrix",
    "Cell Ranger": r"molecule_info|metrics_summary|^(config|aggregation|feature_reference|probe_set)\.csv"
    r"|^(multiplexing|crispr|antibody|antigen)_analysis$|^vdj_[bt]|^SC_\w+_CS$|probe_bc_matrix"
    r"|_barcodes\.csv|per_barcode_metrics|fragments\.tsv|peak_annotation|(peak|tf)_bc_matrix"
    r"|clonotypes|contig_annotations|^(diffexp|pca|tsne|umap|clustering)$|^analysis\.h5|cut_sites",
    "Space Ranger": r"tissue_positions|spatial_enrichment|feature_slice|barcode_mappings|^deconvolution$",
    "Xenium": r"(^|_)(transcripts|(cell|nucleus)_boundaries)\.(csv|parquet|zarr)|^aux_outputs$"
    r"|(^|_)(cells|analysis|cell_feature_matrix)\.(zarr\.zip|parquet)|^analysis\.tar",
    "CosMx": r"(metadata|fov_positions|tx)_file|polygons\.csv",
    "MERSCOPE": r"micron_to_mosaic|^cell_boundaries$",
    "STAR": r"^UniqueAndMult|Log\.(final\.|progress\.)?out|SJ\.out\.tab|^(Summary\.csv|UMIperCell|SJ$)",
    "kallisto": r"^(transcripts|t2g|flens)\.txt|abundance\.h5|whitelist|cells_x_tcc|\.ec\.txt",
    "salmon, alevin": r"^(aux_info|libParams)$|featureDump|quants_(tier|mean|var)_mat|gene_id_to_name",
    "CellBender": r"posterior\.h5|_metrics\.csv|^ckpt\.tar",
    "Parse": r"^agg_samp_ana_summary|tscp_assignment|analysis_summary|^all_summaries",
    "BD Rhapsody": r"Sample_Tag_(Calls|Metrics|ReadsPerCell)|Bioproduct_Stats|UMI_Adjusted_Stats|_VDJ_",
    "Drop-seq": r"dge[._]summary|cell_readcounts",
}

# How the names of a Matrix Market's lists of genes and cells end. Beside one, they are not samples.
LISTS = r"(genes?|features?|barcodes?|cells|rows|cols|names|ids|prefix|cell_metadata)\.(tsv|csv|txt)(\.\w+)?$"

# Matrices of the same cells, best first. Two paths are rivals if they are the same without these parts.
# A path is matched without its format's suffix, and `$` stands for the one that has no such part.
RIVALS = {
    "Cell Ranger multi": (
        r"per_sample_outs/[^/]+/(count/)?sample_(filtered_)?feature_bc_matrix$",
        r"filtered_feature_bc_matrix$",
        r"(per_sample_outs/[^/]+/(count/)?sample_|multi/count/)?raw_feature_bc_matrix$",
    ),
    "Visium HD": (
        r"segmented_outputs/filtered_feature_cell_matrix$",
        r"binned_outputs/square_008um/filtered_feature_bc_matrix$",
        r"binned_outputs/square_016um/filtered_feature_bc_matrix$",
        r"(binned_outputs/square_\d+um|segmented_outputs)/\w+_matrix$",
    ),
    "STARsolo": (
        r"(?<![^/])Gene/filtered$",
        r"(?<![^/])GeneFull/filtered$",
        r"(?<![^/])GeneFull_\w+/filtered$",
        r"(?<![^/])Gene/raw$",
        r"(?<![^/])GeneFull/raw$",
        r"(?<![^/])GeneFull_\w+/raw$",
        r"(?<![^/])Velocyto/filtered/\w+$",
        r"(?<![^/])Velocyto/raw/\w+$",
    ),
    "kallisto | bustools": (
        r"counts_filtered/cells_x_genes(\.total)?$",
        r"counts_filtered/(adata|cellranger)$",
        r"counts_filtered/([\w.]*\b(un)?spliced|cells_x_genes\.(mature|nascent|ambiguous))$",
        r"counts_unfiltered/cells_x_genes(\.total)?$",
        r"counts_unfiltered/(adata|cellranger)$",
        r"counts_unfiltered/((un)?spliced|cells_x_genes\.(mature|nascent|ambiguous))$",
        r"counts_(un)?filtered(_modified)?/.*",
    ),
    "Parse": (
        r"all-(sample|well)/DGE_filtered/(count_matrix|DGE)$",
        r"[^/]+/DGE_filtered/(count_matrix|DGE)$",
        r"[^/]+/DGE_filtered/anndata$",
        r"all-(sample|well)/DGE_unfiltered/\w+$",
        r"[^/]+/DGE_unfiltered/\w+$",
    ),
    "BD Rhapsody": (
        r"_RSEC_MolsPerCell(_MEX)?$",
        r"_DBEC_MolsPerCell(_MEX)?$",
        r"_(Expression_Data|Seurat)$",
        r"_(RSEC|DBEC)_MolsPerCell_Unfiltered(_MEX)?$",
        r"_((RSEC|DBEC)_ReadsPerCell|Expression_Data)(_Unfiltered)?$",
    ),
    "DNBC4tools": (
        r"filter_matrix$",
        r"filter_feature$",
        r"raw_matrix$",
        r"attachment/(splice_matrix|RNAvelocity_matrix/\w+)$",
    ),
    "PIPseeker": (
        r"filtered_matrix/force_\d+$",
        r"filtered_matrix/sensitivity_3$",
        r"filtered_matrix/sensitivity_\d$",
        r"raw_matrix$",
    ),
    "Expression Atlas": (r"$", r"[._-]normali[sz]ed(?![a-z])"),
    # Not summed, since a count "with introns" may include the exons.
    "Allen Institute": (r"(?<![a-z])exon(s|ic)?(?![a-z])", r"(?<![a-z])intron(s|ic)?(?![a-z])"),
    "alevin": (r"quants_mat$", r"quants$"),
    "salmon": (r"quant\.genes$", r"quant$"),
    "RSEM": (r"\.genes$", r"\.isoforms$"),
    "Cell Ranger, CellBender and others": (
        r"[._-]?(?<![a-z])filtered(?![a-z])",
        r"$",
        r"[._-]?(?<![a-z])unfiltered(?![a-z])",
    ),
    "Cell Ranger, Space Ranger": (r"(?<![a-z])filtered(?![a-z])", r"(?<![a-z])raw(?![a-z\d])"),
}

# Parts of one sample's counts, each in a file of its own (STARsolo's Velocyto, kallisto's nac and lamanno).
# The word is in the file's name or its folder's. Those that could name a sample must end a Matrix Market's.
SPLICING_FILE = (
    r"(?<![a-z])((?P<intronic>unspliced|nascent(?=\.mtx))|spliced|ambiguous|(mature|spanning)(?=\.mtx))"
    r"(?![a-z])"
)
# Words in such a file's name that tell of values which cannot be summed.
NOT_SUMMABLE = r"(?<![a-z])log|norm(?!al(?![a-z]))|scale"
# Matrices whose names differ by one of these words may share their lists of genes and cells.
SHARING_LISTS = {"total", "mature", "nascent", "nucleus", "spliced", "unspliced", "ambiguous", "spanning"}
# STARsolo's further matrices, which use the lists of the folder's matrix.mtx.
OTHER_COUNTS = r"UniqueAndMult|umiDedup"
# The same as further features, whose names end or begin so (alevin-fry's USA mode, eisaR).
SPLICING_FEATURE = (
    r"(?-i:[-_][SUAI])$|[-_.:]((un)?spliced|ambiguous|mature|nascent|(ex|intr)on(s|ic)?)$"
    r"|^((un)?spliced|ambiguous|mature|nascent|(ex|intr)on(s|ic)?)[-_.:]"
)

# Words in a file's name that suggest something other than gene counts. Its content then decides.
OTHER_CONTENT = (
    r"meta_?data|annot|(?<![a-z])(meta|labels?|clusters?|cell_?types?|cells|obs|var|(col|row|p)data|info|sheet"
    r"|design|summary|stats|qc|markers?|de|degs?|umap|t?sne|pca|embeddings?|coord\w*|positions?"
    r"|adt|hto|cmo|cite|antibod\w+|proteins?|hashtags?|atac|peaks)(?![a-z])"
)

# What every sample's files and folders are called, so that it names none of them.
BOILERPLATE = (
    r"(^|[._-])((sample_)?(filtered|raw)_(feature|gene)_(bc|cell)_matri(x|ces)(_h5)?|cell_feature_matrix|matrix"
    r"|outs|filtered|quant(\.genes)?|abundance|Solo\.out|exprMat_file|cell_by_gene|[RD][SB]EC_MolsPerCell(_MEX)?)$"
    r"|(^|_)sample_feature_bc_matrix$|^((filter|filtered|raw)_matrix|sensitivity_\d|force_\d+|output)$"
    r"|^(count|raw|Gene|GeneFull\w*|Velocyto|DGE(_\w*filtered)?|count_matrix|counts_\w*filtered|cells_x_genes.*"
    r"|(un)?spliced|ambiguous|alevin|af_quant|quants_mat|binned_outputs|square_\d+um)$"
)

# Features that are not genes, by their whole name.
NOT_GENES = {
    "antibodies and sample tags": r".*\|(p|st)AbO|.*total_?seq.*|(ADT|HTO|CITE|prot)[-_:.].+"
    r"|.+[-_.](ADT|HTO|CITE|prot)|(?-i:AB_.+)|CD\d+\w*[-_.](AB|protein)|anti[-_.]?(human|mouse).+"
    r"|(hash_?tag|HTO|sample_?tag)[-_. ]?\d+.*|CMO\d{3}"
    r"|.*(isotype|IgG\w*[-_. ](control|ctrl)).*",
    "control probes": r"(blank|NegPrb|NegProbe|Negative|SystemControl|FalseCode)[-_. ]?\d+|NegProbe-\w+"
    r"|(NegControl(Probe|Codeword)|(Unassigned|Deprecated)Codeword|Intergenic[-_]Region)[-_].+"
    r"|(?-i:antisense_[A-Z]\w+|FP\d\d?)|Negative[-_.]?Probe",
    "guides": r"s?gRNA[-_.].+|non[-_.]?targeting.*",
    "peaks": r"chr\w+[:_-]\d+[-_]\d+",
}
# The columns that give each feature's type, the types that are genes, and types that are surely not.
TYPE_COLUMNS = ("feature_types", "feature_type", "modality", "Type")
GENE_TYPES = r"Gene[ _]Expression|GEX|m?RNA"
OTHER_TYPES = r"Peaks|Custom|ADT|HTO|ATAC|protein|.* (Capture|Probe|Codeword|Control)|Protein Expression"

# What a reference of several species puts before each gene's name (Cell Ranger, Drop-seq).
GENOME_PREFIX = r"(GRC[a-z]\d+|(hg|mm|rn|dm|danRer)\d+|human|mouse)_+"

# Headings that describe cells, though they stand among the genes. They are matched without punctuation.
CELL_MEASURES = (
    r"fov(id)?|cellid|entityid|slide(id)?|section|region|roi|intissue|(array|image)(row|col)|pxl\w+"
    r"|(cell|nucleus|nuclear)?(area|volume|perimeter|diameter)(um\d?)?|nucleuscount|aspectratio|height"
    r"|(cent(er|re|roid)|global|local|spatial|coord|pos|position|location)[xyz]((local|global)(px|um|mm))?|(min|max)[xy]"
    r"|[xyz](cent(er|re|roid)|coord(inate)?|pos|position|location|um|px|(global|local|slide|fov)(px|um|mm)?)"
    r"|(mean|max)(dapi|panck|membranestain|cd\d+\w*)|(transcript|control\w+|\w+codeword)counts?"
    r"|tumou?r(id)?|(non)?malignant\w*|samples?(id|name|tag)?|subject|mouse|animal|embryo|well|library|genotype"
    r"|spatial[123]|(total|pct)counts\w+|gender|doublet|depth|n?(reads|umis?|genes)(detected)?|numberof\w+|celltype\w*"
)
# Pairs of headings that are coordinates together, though one alone could be a gene.
COORDINATES = ({"x", "y", "z"}, {"row", "col"})
# Headings of whole numbers that name the cells, wherever the column stands (CosMx, BD Rhapsody, MERSCOPE).
CELL_NUMBERS = ("cellid", "cellindex", "entityid", "cell")
# In CosMx's table, cells are numbered within each field of view, and number 0 is what lies in no cell.
FIELD_OF_VIEW, CELL_NUMBER, NO_CELL = "fov", "cellid", "0"
# Visium's column that says whether a spot lies under the tissue.
IN_TISSUE = "in_tissue"

# The heading of the counts, best first, in a table that has a row for each gene or for each gene and cell.
COUNT_HEADINGS = (
    *("count", "counts", "umi", "umis", "umicount", "umicounts", "numreads", "estcounts", "expectedcount"),
    "uminum",
    *("rsecadjustedmolecules", "dbecadjustedmolecules", "molecules", "midcount", "midcounts", "readcount"),
)
# The tallies of unassigned reads that HTSeq (new and old) and STAR write among the genes.
TALLIES = (
    r"_*(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)
# Files that give symbols to a Matrix Market's gene IDs, from its folder (kallisto, simpleaf).
SYMBOL_FILES = ("{genes}.names.txt", "gene_id_to_name.tsv", "../gene_id_to_name.tsv")

# Names of the gene expression among an object's assays or modalities, best first.
RNA_ASSAYS = ("rna", "gex", "gene expression", "spatial", "xenium", "vizgen", "nanostring", "originalexp")
# What the modalities, assays and feature types of each kind are called.
MODALITY_NAMES = {
    "rna": r"m?rna|gex|genes?|gene[ _]expression|sct|integrated",
    "protein": r"prot(eins?)?|(.+[-_. ])?adts?([-_. ].+)?|cite([-_. ]?seq)?|abs?|ab[-_]?seq|antibod(y|ies).*"
    r"|(surface|protein)[-_. ](proteins?|expression|counts)",
    "peaks": r"(sc|sn)?atac([-_. ]?(seq|peaks))?|peaks?|chromatin([-_. ]accessibility)?",
}
# What stands among the antibodies but measures no protein of the cell, by any part of its name.
TAGS_AND_CONTROLS = {
    # TotalSeq's human hashtags are numbered from 0251, and its mouse ones from 0301.
    "hashtags": r"hash|(?<![a-z])(HTOs?|CMOs?)(?![a-z])|sample[-_. ]?tag|\|stAbO|multiplex|MULTI[-_]?seq"
    r"|(?<![a-z])[ABC]0(25[1-9]|26[0-5]|30[1-9]|31[0-5])(?!\d)",
    "guides": r"(?<![a-z])(s?gRNA|guides?|gdo)(?![a-z])|crispr|non[-_. ]?targeting",
    "isotype controls": r"isotype|(?<![a-z])(control|ctrl|iso)(?![a-z])|IgG\w*(control|ctrl)"
    r"|^((ADT|prot|AB)[-_:.])?((mouse|rat|m|r)[-_. ]?)?IgG[-_. ]?(1|2[abc])(?![\d])|hamster[-_. ]?IgG",
    "unassigned reads": r"^(unmapped|no_match|bad_struct|total_reads)$",
}
# Names of a layer of counts, best first; then words that suggest one, and words that rule one out.
COUNT_LAYERS = ("counts", "count", "raw_counts", "counts_raw", "umi", "umis", "umi_counts", "raw")
COUNT_WORDS = r"count|(?<![a-z])(umis?|raw)(?![a-z])"
NOT_COUNT_WORDS = (
    r"splic|ambig|mature|nascent|intron|spanning|log|norm|scale|ambient|background|sct|imput|denois|binar"
    r"|adt|hto|prot|atac|[ct]pm|pkm"
)
