import os
import subprocess
import sys

SOLVE = "import numpy as np, scbiglasso as sb; sb.solve(*sb.covariances(np.random.rand(9, 8)), (0.3, 0.3))"


def modules_after(code):
    code += "; import sys; print(*sys.modules)"
    return set(
        subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, check=True
        ).stdout.split()
    )


def test_importing_the_package_loads_no_library():
    assert not modules_after("import scbiglasso") & {"numpy", "scipy", "pandas", "numba"}


def test_the_numerical_core_needs_no_single_cell_or_plotting_library():
    loaded = modules_after(SOLVE)
    assert "numba" in loaded and not loaded & {"scanpy", "anndata", "matplotlib", "snakemake"}


def test_kernels_compile_where_no_cache_can_be_written():
    # numba is left only a kind of cache folder that a plain module never has.
    env = os.environ | {"NUMBA_CACHE_LOCATOR_CLASSES": "IPythonCacheLocator"}
    code = (
        "import numpy as np; from scbiglasso._solvers.axis import components as f;"
        "print(f(np.eye(2), np.ones(2)), type(f._cache).__name__)"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=env, check=True)
    assert result.stdout.strip() == "[0 1] NullCache"
