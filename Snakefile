# Lets `snakemake` run from this folder. The workflow itself is workflow/Snakefile.


include: "workflow/Snakefile"


rule default:
    """The same as `all`. Snakemake ignores the default target of an included file."""
    default_target: True
    input:
        final_targets,
