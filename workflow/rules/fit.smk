checkpoint covariances:
    """T and S or their factor, and the shape that decides how many jobs follow."""
    input:
        selected="{analysis}/work/selected.h5ad",
        sizes="{analysis}/work/selected.json",
    output:
        shape="{analysis}/work/shape.json",
        problem="{analysis}/work/problem.bin",
    log:
        "{analysis}/logs/covariances.log",
    benchmark:
        "{analysis}/logs/benchmarks/covariances.tsv"
    conda:
        ENVIRONMENT
    threads: shared_threads
    resources:
        mem_mb=memory("covariances"),
        runtime=minutes("covariances"),
    params:
        settings=settings("covariance"),
        library=LIBRARY,
    script:
        "../../scripts/covariances.py"


rule scan:
    """For a blockwise fit, each cell's strongest candidates in some tiles of T."""
    input:
        shape="{analysis}/work/shape.json",
        problem="{analysis}/work/problem.bin",
    output:
        scan="{analysis}/work/scans/{part}.bin",
    log:
        "{analysis}/logs/scan_{part}.log",
    benchmark:
        "{analysis}/logs/benchmarks/scan_{part}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("scan"),
        runtime=minutes("scan"),
    params:
        settings=settings("grid"),
        parts=lambda wildcards, input: read_shape(input.shape).n_scans,
        library=LIBRARY,
    script:
        "../../scripts/scan.py"


rule plan:
    """The grid of penalties and, for a blockwise fit, the blocks."""
    input:
        shape="{analysis}/work/shape.json",
        problem="{analysis}/work/problem.bin",
        scans=scan_files,
    output:
        plan="{analysis}/work/plan.bin",
    log:
        "{analysis}/logs/plan.log",
    benchmark:
        "{analysis}/logs/benchmarks/plan.tsv"
    conda:
        ENVIRONMENT
    threads: shared_threads
    resources:
        mem_mb=memory("plan"),
        runtime=minutes("plan"),
    params:
        settings=settings("grid", "edge"),
        library=LIBRARY,
    script:
        "../../scripts/plan.py"


rule fit:
    """A warm-started slice of the grid, or a group of blocks."""
    input:
        shape="{analysis}/work/shape.json",
        problem="{analysis}/work/problem.bin",
        plan="{analysis}/work/plan.bin",
    output:
        fit="{analysis}/work/fits/{part}.bin",
    log:
        "{analysis}/logs/fit_{part}.log",
    benchmark:
        "{analysis}/logs/benchmarks/fit_{part}.tsv"
    conda:
        ENVIRONMENT
    threads: fit_threads
    resources:
        mem_mb=memory("fit"),
        runtime=minutes("fit"),
    params:
        parts=lambda wildcards, input: count_fits(wildcards, input.shape),
        library=LIBRARY,
    script:
        "../../scripts/fit.py"


rule assemble:
    """Both precision matrices at every point of the grid."""
    input:
        shape="{analysis}/work/shape.json",
        problem="{analysis}/work/problem.bin",
        plan="{analysis}/work/plan.bin",
        parts=fit_files,
    output:
        fits="{analysis}/work/fits.bin",
    log:
        "{analysis}/logs/assemble.log",
    benchmark:
        "{analysis}/logs/benchmarks/assemble.tsv"
    conda:
        ENVIRONMENT
    threads: shared_threads
    resources:
        mem_mb=memory("assemble"),
        runtime=minutes("assemble"),
    params:
        library=LIBRARY,
    script:
        "../../scripts/assemble.py"
