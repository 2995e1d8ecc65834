"""`python -m benchmarks [NAME ...]` prints each benchmark's table and saves it, with a plot."""

import argparse
import logging
import pkgutil
from importlib import import_module
from pathlib import Path

import pandas as pd

from scbiglasso._base.files import write_text

from .measure import hardware
from .plot import plot

# Each module of this folder lists its own, as `BENCHMARKS`.
BENCHMARKS = {
    run.__name__: run
    for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    if module.name != "__main__"
    for run in getattr(import_module(f"benchmarks.{module.name}"), "BENCHMARKS", ())
}


def main() -> None:
    listing = "\n".join(f"  {name:10} {run.__doc__}" for name, run in BENCHMARKS.items())
    parser = argparse.ArgumentParser(
        "python -m benchmarks", epilog=listing, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", help="which benchmarks to run; all by default")
    parser.add_argument("--eiglasso", type=Path, help="an EiGLasso binary to run beside `speed`")
    parser.add_argument("--cap", type=float, default=250, help="stop EiGLasso at this many times our time")
    parser.add_argument(
        "--cells", type=int, nargs="+", default=[3_000, 10_000, 100_000], help="sizes for `scale`"
    )
    parser.add_argument("--keep", type=Path, help="a folder for the results of `scale` and `batch_scale`")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {unknown.pop()!r}; choose from {', '.join(BENCHMARKS)}")
    if options.eiglasso and not options.eiglasso.is_file():
        parser.error(f"there is no file {options.eiglasso}")
    logging.getLogger("scbiglasso").setLevel(logging.ERROR)
    print(hardware())
    write_text(options.out / "hardware.txt", hardware() + "\n")
    for name in options.names or BENCHMARKS:
        print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
        table = pd.DataFrame(BENCHMARKS[name](options))
        print(table.to_string(index=False, float_format="{:.4g}".format, na_rep=""), flush=True)
        write_text(options.out / f"{name}.tsv", table.to_csv(sep="\t", index=False))
    plot(options.out)


if __name__ == "__main__":
    main()
