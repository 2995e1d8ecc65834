checkpoint networks_by:
    """The cells of each cluster of `networks_by`, which decide how many jobs follow."""
    input:
        shape="{analysis}/work/shape.json",
        selected="{analysis}/work/selected.h5ad",
        fits="{analysis}/work/fits.bin",
        choice="{analysis}/work/choice.bin",
        labels=lambda wildcards: tracked(dividing_file(wildcards)),
    output:
        division="{analysis}/work/within.bin",
        parts="{analysis}/work/within.json",
    log:
        "{analysis}/logs/networks_by.log",
    benchmark:
        "{analysis}/logs/benchmarks/networks_by.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("groups"),
        runtime=minutes("groups"),
    params:
        settings=lambda wildcards: analysis_of(wildcards).sections("within")
        | {"labels": dividing_file(wildcards)},
        fingerprint=lambda wildcards: fingerprint(dividing_file(wildcards)),
        library=LIBRARY,
    script:
        "../../scripts/networks_by.py"


rule network_within:
    """One cluster's gene network, on its own variable genes."""
    input:
        shape="{analysis}/work/shape.json",
        loaded="{analysis}/work/loaded.h5ad",
        selected="{analysis}/work/selected.h5ad",
        division="{analysis}/work/within.bin",
    output:
        network="{analysis}/work/within/{part}.bin",
    log:
        "{analysis}/logs/network_within_{part}.log",
    benchmark:
        "{analysis}/logs/benchmarks/network_within_{part}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("network_within"),
        runtime=minutes("network_within"),
    params:
        settings=settings("select", "covariance", "grid", "edge"),
        library=LIBRARY,
    script:
        "../../scripts/network_within.py"
