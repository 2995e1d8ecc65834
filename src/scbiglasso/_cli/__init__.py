"""The `scbiglasso` command."""

import json
import sys
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

import typer

from .._base.errors import InputError, suggest
from .._base.files import write_text
from .._base.version import __version__
from .._settings import ReadSettings

app = typer.Typer(
    help="Sparse cell and gene networks from single-cell counts, by the Scalable Bigraphical Lasso.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_EXAMPLES = {"glioblastoma": "samples/glioblastoma_example_data.rda"}  # entries of the download manifest
_COUNTS = "An h5ad, h5mu, loom, 10x or R file, a table, or a folder. Give one for each sample to join them."
# Every option is parsed as a list, so that `flags` can refuse one that is given twice.
Texts = list[str] | None
Paths = list[Path] | None


def _option(metavar: str, meaning: str, *names: str, **limits: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=meaning, **limits)


Layer = Annotated[Texts, _option("NAME", "The layer to read, or X, or raw.")]
Orientation = Annotated[Texts, _option("WAY", "A table's layout: genes_in_rows or cells_in_rows.")]
Values = Annotated[Texts, _option("KIND", "What the numbers are: counts, normalised, logged or scaled.")]
Genome = Annotated[Texts, _option("NAME", "The genome to read, if a 10x file has several.")]
Sheet = Annotated[Texts, _option("NAME", "The sheet of a workbook, or the object of an R file.")]
Assay = Annotated[Texts, _option("NAME", "The assay of an R object or h5mu file. Default: the RNA.")]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"scbiglasso {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    counts: Annotated[Texts, typer.Argument(metavar="[COUNTS]...", help=_COUNTS)] = None,
    out: Annotated[Paths, _option("DIR", "The folder for the results.")] = None,
    samples: Annotated[
        Texts,
        _option(
            "FILE",
            "A sheet with a row for each sample, and columns such as donor and condition. "
            "If it has a column of paths, leave out COUNTS.",
        ),
    ] = None,
    batch: Annotated[
        Texts, _option("COLUMN", "Remove technical differences between these samples or runs. Repeatable.")
    ] = None,
    group_by: Annotated[Texts, _option("COLUMN", "Compare the conditions in this column.")] = None,
    replicate: Annotated[
        Texts, _option("COLUMN", "The column of donors or samples. Needed for p-values.")
    ] = None,
    reference: Annotated[
        Texts, _option("GROUP", "The control condition, which the others are compared with.")
    ] = None,
    genes: Annotated[
        Texts,
        _option("FILE", "The genes to use: variable (the default), all, cell_cycle or a file of names."),
    ] = None,
    gene_sets: Annotated[
        Texts, _option("FILE", "Name the gene modules from a file of gene sets, such as a GMT, or reactome.")
    ] = None,
    labels: Annotated[
        Texts, _option("COLUMN_OR_FILE", "Known cell types, to compare the clusters with.")
    ] = None,
    label_column: Annotated[Texts, _option("NAME", "The column of the labels file to use.")] = None,
    layer: Layer = None,
    orientation: Orientation = None,
    values: Values = None,
    genome: Genome = None,
    sheet: Sheet = None,
    assay: Assay = None,
    assignments: Annotated[
        Texts, _option("KEY=VALUE", "Any other setting, such as n_genes=2000. Repeatable.", "--set")
    ] = None,
    config: Annotated[Paths, _option("FILE", "Run the analyses in a config file. `init` writes one.")] = None,
    cores: Annotated[list[int] | None, _option("N", "How many cores to use. Default: all.", min=1)] = None,
    profile: Annotated[
        Texts, _option("NAME", "Run on a cluster: slurm, cluster-generic or your own profile. Repeatable.")
    ] = None,
) -> None:
    """Infer the networks and clusters, and write tables, figures and a report.

    Run the same command again to resume an interrupted run. After a change of settings, only the steps
    that the change affects are run.
    """
    from . import execution, findings, flags, request

    settings = flags.settings(
        assignments or [],
        samples=samples,
        reference=reference,
        genes=genes,
        labels=labels,
        label_column=label_column,
        batch=batch,
        gene_sets=gene_sets,
        group_by=group_by,
        replicate=replicate,
        layer=layer,
        orientation=orientation,
        values=values,
        genome=genome,
        sheet=sheet,
        assay=assay,
    )
    asked = request.build(
        counts or [], flags.single("--out", out), flags.single("--config", config), settings
    )
    for note in asked.notes:
        print(f"Note: {note}", file=sys.stderr)
    execution.execute(asked, flags.single("--cores", cores), profile or [])
    print(findings.of_run(asked))


@app.command()
def inspect(
    counts: Annotated[list[str], typer.Argument(metavar="COUNTS...", help=_COUNTS)],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for other programs.")] = False,
    layer: Layer = None,
    orientation: Orientation = None,
    values: Values = None,
    genome: Genome = None,
    sheet: Sheet = None,
    assay: Assay = None,
) -> None:
    """Show how a dataset is read, without analysing it."""
    from .._reading import describe
    from . import findings, flags

    given = flags.settings(
        layer=layer, orientation=orientation, values=values, genome=genome, sheet=sheet, assay=assay
    )
    description = describe(counts, ReadSettings.pick(given))
    print(json.dumps(description, indent=2) if as_json else findings.of_reading(description))


@app.command()
def init(path: Annotated[Path, typer.Argument(help="The file to write.")] = Path("config.yaml")) -> None:
    """Write a commented config to start from."""
    path = path / "config.yaml" if path.is_dir() else path
    if path.exists():
        raise InputError(
            f"{path} exists, and was left as it is. Name another file: scbiglasso init mine.yaml"
        )
    write_text(path, (files(__name__) / "starter.yaml").read_text("utf-8"))
    print(f"Wrote {path}. Set `counts` in it, then give it to `scbiglasso run --config`.")


@app.command()
def download(
    name: Annotated[str, typer.Argument(metavar="NAME", help=f"The example: {', '.join(_EXAMPLES)}.")],
    out: Annotated[Paths, _option("DIR", "The folder to save it in. Default: this one.")] = None,
) -> None:
    """Download the tutorial's data, and check it against its checksum.

    Offline, the file is copied from the folder that SCBIGLASSO_DATA names.
    """
    from .._reading.files.checksum import sha256
    from .._reading.public.downloads import fetch, manifest
    from . import flags

    if name not in _EXAMPLES:
        raise InputError(f"There is no example {name!r}. {suggest(name, _EXAMPLES)}")
    entry = manifest()[_EXAMPLES[name]]
    target = (flags.single("--out", out) or Path()).expanduser() / Path(entry.path).name
    if target.is_dir() or (target.exists() and sha256([target]) != entry.sha256):
        raise InputError(
            f"{target} exists and is not the example. Move it, or give another folder with --out."
        )
    fetch(entry.path, target)
    print(f"Saved {target}. The data is from {entry.credit}.")


def main() -> None:
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="scbiglasso")
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error}. Check the path, its permissions and the space on the disk.")
    except MemoryError:
        sys.exit(
            "Error: The data does not fit in this machine's memory. Use a larger machine or fewer cells."
        )
