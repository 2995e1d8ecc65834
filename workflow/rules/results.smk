rule export:
    """The h5ad, tables, graphs and summary. Labels and gene sets join here, so changing them refits nothing."""
    input:
        shape="{analysis}/work/shape.json",
        loaded="{analysis}/work/loaded.h5ad",
        selected="{analysis}/work/selected.h5ad",
        fits="{analysis}/work/fits.bin",
        choice="{analysis}/work/choice.bin",
        frequencies=frequency_file,
        labels=lambda wildcards: tracked(analysis_of(wildcards).label_file),
        own_sets=lambda wildcards: tracked(analysis_of(wildcards).sets_file),
        public_sets=lambda wildcards: downloads(analysis_of(wildcards).public_sets),
        networks=group_files,
        within=within_files,
        changes=lambda wildcards: "{analysis}/work/changes.bin" if is_compared(wildcards) else [],
    output:
        staged([*EXPORTS, *OPTIONAL]),
    log:
        "{analysis}/logs/export.log",
    benchmark:
        "{analysis}/logs/benchmarks/export.tsv"
    group:
        last_job_group
    conda:
        ENVIRONMENT
    threads: shared_threads
    resources:
        mem_mb=memory("export"),
        runtime=minutes("export"),
    params:
        settings=lambda wildcards: analysis_of(wildcards).settings.flat(),
        name=lambda wildcards: analysis_of(wildcards).name,
        fingerprint=lambda wildcards: fingerprint(
            analysis_of(wildcards).label_file, analysis_of(wildcards).sets_file
        ),
        gene_sets=gene_sets_of,
        library=LIBRARY,
    script:
        "../../scripts/export.py"


rule network_figure:
    """The networks, as PNG and PDF. In the last group, this would make it ask for a third core."""
    input:
        shape="{analysis}/work/shape.json",
        networks="{analysis}/work/results/networks.h5ad",
    output:
        staged(name for name in PICTURES if "networks" in name),
    log:
        "{analysis}/logs/network_figure.log",
    benchmark:
        "{analysis}/logs/benchmarks/network_figure.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("figures"),
        runtime=minutes("figures"),
    params:
        library=PRESENTATION,
    script:
        "../../scripts/figures.py"


rule figures:
    """The other figures, as PNG and PDF."""
    input:
        shape="{analysis}/work/shape.json",
        networks="{analysis}/work/results/networks.h5ad",
    output:
        staged(name for name in PICTURES if "networks" not in name),
    log:
        "{analysis}/logs/figures.log",
    benchmark:
        "{analysis}/logs/benchmarks/figures.tsv"
    group:
        last_job_group
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("figures"),
        runtime=minutes("figures"),
    params:
        library=PRESENTATION,
    script:
        "../../scripts/figures.py"


rule report:
    """One self-contained page."""
    input:
        shape="{analysis}/work/shape.json",
        networks="{analysis}/work/results/networks.h5ad",
        fits="{analysis}/work/fits.bin",
        choice="{analysis}/work/choice.bin",
    output:
        page="{analysis}/work/results/report.html",
    log:
        "{analysis}/logs/report.log",
    benchmark:
        "{analysis}/logs/benchmarks/report.tsv"
    group:
        last_job_group
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("report"),
        runtime=minutes("report"),
    params:
        library=PRESENTATION,
    script:
        "../../scripts/report.py"


rule publish:
    """Snakemake deletes a job's outputs as it starts, so earlier results give way only once all is ready."""
    input:
        staged(FILES),
    output:
        [published(name) for name in FILES],
    log:
        "{analysis}/logs/publish.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    script:
        "../../scripts/publish.py"


rule publish_table:
    """A table that only some settings ask for."""
    input:
        table="{analysis}/work/results/{table}.tsv",
        after="{analysis}/summary.json",
    output:
        table=report(
            "{analysis}/{table}.tsv",
            caption="../report/table.rst",
            category=lambda wildcards: analysis_of(wildcards).name,
            subcategory="Tables",
            labels=lambda wildcards: {"Content": wildcards.table.replace("_", " ").capitalize()},
        ),
    log:
        "{analysis}/logs/publish_{table}.log",
    wildcard_constraints:
        table="|".join(Path(name).stem for name in OPTIONAL),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    script:
        "../../scripts/publish_table.py"


rule index:
    """A page that links to every analysis, and says which were skipped."""
    input:
        summaries=lambda wildcards: [f"{folder}/summary.json" for folder in runnable()],
    output:
        page=str(RESULTS / "index.html"),
    log:
        str(RESULTS / "logs/index.log"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    params:
        folders=lambda wildcards: [analysis.folder for analysis in runnable().values()],
        skipped=lambda wildcards: skipped(),
        library=PRESENTATION,
    script:
        "../../scripts/index.py"
