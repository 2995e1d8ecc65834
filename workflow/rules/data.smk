rule download:
    """A public file, checked against the manifest. Compute nodes are often offline."""
    output:
        file=str(DOWNLOADS / "{path}"),
    log:
        str(DOWNLOADS / "logs/{path}.log"),
    wildcard_constraints:
        path="|".join(map(re.escape, manifest())),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    script:
        "../../scripts/download.py"


rule load:
    """The user's counts or a public dataset, as AnnData."""
    input:
        counts=lambda wildcards: tracked(*analysis_of(wildcards).counts),
        public=lambda wildcards: downloads(*analysis_of(wildcards).dataset_files),
    output:
        loaded="{analysis}/work/loaded.h5ad",
    log:
        "{analysis}/logs/load.log",
    benchmark:
        "{analysis}/logs/benchmarks/load.tsv"
    group:
        "prepare"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("load"),
        runtime=minutes("load"),
    params:
        settings=settings("read"),
        source=source_of,
        names=lambda wildcards: analysis_of(wildcards).sample_names,
        use_rep=lambda wildcards: analysis_of(wildcards).settings.covariance.use_rep,
        fingerprint=lambda wildcards: fingerprint(*analysis_of(wildcards).counts),
        library=LIBRARY,
    script:
        "../../scripts/load.py"


rule select:
    """The cells that pass the filters, and the chosen genes."""
    input:
        loaded="{analysis}/work/loaded.h5ad",
        own=lambda wildcards: tracked(*analysis_of(wildcards).selection_files),
        public_list=lambda wildcards: downloads(analysis_of(wildcards).public_gene_list),
        gene_sets=lambda wildcards: downloads(*analysis_of(wildcards).gene_set_files),
    output:
        selected="{analysis}/work/selected.h5ad",
        sizes="{analysis}/work/selected.json",
    log:
        "{analysis}/logs/select.log",
    benchmark:
        "{analysis}/logs/benchmarks/select.tsv"
    group:
        "prepare"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("select"),
        runtime=minutes("select"),
    params:
        settings=selection_settings,
        tables=lambda wildcards: vars(analysis_of(wildcards).cell_tables),
        fingerprint=lambda wildcards: fingerprint(*analysis_of(wildcards).selection_files),
        gene_sets=lambda wildcards: analysis_of(wildcards).gene_set_files,
        later=later_settings,
        library=LIBRARY,
    script:
        "../../scripts/select.py"
