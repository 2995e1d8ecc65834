"""Odd but legal arguments and objects: each gives a result that can be saved, or an `InputError`."""

import json
import warnings
from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import scbiglasso as sb
from scbiglasso._settings import Settings

N, P = 66, 12
QUICK = {"cell_degrees": [5], "gene_degrees": [2], "n_seeds": 1}
NAMES = [
    "T/NK",
    "a b",
    "é中",
    "",
    ".",
    "_index",
    "null",
    "0",
    "a\\b",
    "x\n",
    "=1+1",
    "biglasso",
    "sample",
    "symbol",
]


def summary_of(adata, key="biglasso"):
    return json.loads(adata.uns[key]["summary"])


def pick(rng, options):
    return options[rng.integers(len(options))]


def odd_column(rng, size):
    codes = np.arange(size) % 2
    words = np.array(rng.choice(NAMES, 2, replace=False), object)[codes]
    gaps = np.arange(size) % 7 == 6
    columns = [
        *(words, pd.Categorical(words), pd.Categorical(codes, [0, 1, 2], ordered=True), codes, codes > 0),
        *(np.where(gaps, None, words), np.where(gaps, np.nan, codes), np.where(gaps, np.inf, codes)),
        *(pd.array(np.where(gaps, None, codes), kind) for kind in ("Int64", "boolean", "string")),
        *(codes.astype(kind) for kind in (np.float16, complex, "S1", "datetime64[D]", "timedelta64[s]")),
        *(pd.cut(codes, 2), pd.arrays.SparseArray(codes), np.full(size, np.nan), [None] * size),
        *([(1, "a")[code] for code in codes], [[code] for code in codes], [{"a": code} for code in codes]),
    ]
    return pick(rng, columns)


def odd_names(rng, size):
    plain = [f"n{index}" for index in range(size)]
    names = pick(rng, [plain, [*NAMES, *plain][:size], ["twin"] * 3 + plain[3:], list(map(str, range(size)))])
    return pd.Index(names, dtype=object, name=pick(rng, [None, None, "name", "type", "symbol"]))


def odd_call(rng, adata, folder):
    """Make `adata` odd, and return it with odd arguments."""
    matrix = pick(rng, [np.asarray, np.asfortranarray, sparse.csr_matrix, sparse.csc_array])
    adata.X = matrix(adata.X.astype(pick(rng, [np.float32, np.int64, np.uint16])))
    adata.layers["umi"] = adata.X.copy()
    adata.obs_names, adata.var_names = odd_names(rng, N), odd_names(rng, P)
    for table in (adata.obs, adata.var):
        for _ in range(rng.integers(1, 3)):
            table[pick(rng, [*NAMES, 0, ("a", 1), "gene_symbols"])] = odd_column(rng, len(table))
    adata.uns |= pick(rng, [{}, {}, {"log1p": True}, {"reading": "mine"}, {"biglasso": [1]}])
    if rng.random() < 0.2:
        adata.raw = adata
    column, mask = adata.obs.columns[-1], np.arange(P) > 1
    several = [list, tuple, set, np.array, pd.Index, pd.Series, iter]
    as_column = pick(
        rng, [column, column, [column], np.str_(column), adata.obs[column], adata.obs[column].values]
    )
    options = {
        "key_added": pick(rng, [*NAMES, None, 1, np.str_("mine"), Path("mine"), ["mine"], "type"]),
        "mask_var": pick(rng, [mask, list(mask), pd.Series(mask, adata.var_names), 1 * mask, *adata.var]),
        "layer": pick(rng, ["umi", ["umi"], np.str_("X"), 0, adata.X]),
        "genes": pick(rng, several)(list(adata.var_names[1:])),
        "exclude_genes": pick(rng, several)(list(adata.var_names[-2:])),
        "subset": {column: pick(rng, [adata.obs[column].iloc[0], adata.obs[column].iloc[:2]])},
        "n_genes": pick(rng, [np.int8(9), np.array(9), 9.0, "9", [9]]),
        "normalise": pick(rng, [np.False_, 1, "no"]),
        "random_state": pick(rng, [np.uint32(3), 2**40, None, rng]),
        "cell_degrees": pick(rng, several)([4, 5]),
        "clustering": pick(rng, [np.str_("leiden"), np.array(["leiden", "auto"]), None]),
        "use_raw": pick(rng, [np.False_, np.True_, "False"]),
        **dict.fromkeys(["batch", "group_by", "replicate", "labels", "networks_by"], as_column),
    }
    arguments = {
        key: options[key]
        for key in (pick(rng, list(options)), pick(rng, list(options)[-5:]))[: rng.integers(1, 3)]
    }
    if rng.random() < 0.3 and can_be_saved(adata, folder / "backed.h5ad"):
        adata = ad.read_h5ad(folder / "backed.h5ad", backed="r")
    return adata[2:] if rng.random() < 0.2 else adata, arguments | {"copy": rng.random() < 0.5}


def can_be_saved(adata, path):
    try:
        adata.to_memory(copy=True).write_h5ad(path)
        ad.read_h5ad(path)
    except Exception:
        return False
    return True


def check_odd_call(seed, make_counts, folder):
    """Whether the call gave a result."""
    with warnings.catch_warnings(action="ignore"):  # anndata's, about such objects
        adata, arguments = odd_call(np.random.default_rng(seed), make_counts(N, P), folder)
        could_be_saved, columns = can_be_saved(adata, folder / "before.h5ad"), list(adata.obs)
        try:
            result = sb.tl.biglasso(adata, **QUICK | arguments)
        except sb.InputError:
            assert list(adata.obs) == columns
            return False
        else:
            result = (adata if result is None else result).to_memory(copy=True)
        finally:
            adata.file.close()
        if not could_be_saved:  # The user's own columns are at fault, so look at what was added.
            result.obs = result.obs.drop(columns=columns).rename_axis(None)
            result.var = result.var.filter(like="_stability").rename_axis(None)
            del result.raw
        result.write_h5ad(folder / "after.h5ad")
        key = str(arguments.get("key_added") or "biglasso")
        assert summary_of(ad.read_h5ad(folder / "after.h5ad"), key)["n_cells"] >= 10
    return True


def test_odd_objects_give_a_result_that_can_be_saved_or_an_input_error(make_counts, tmp_path):
    assert sum(check_odd_call(seed, make_counts, tmp_path) for seed in range(40)) >= 12


def test_values_from_numpy_pandas_and_pathlib_become_plain():
    plain = {"genes": ["a", "b"], "batch": ["a", "b"], "group_by": "a", "gene_sets": "a.gmt", "n_genes": 5}
    plain |= {"align": False, "beta": [0.5, 0.25], "mode": "exact"}
    odd = {"genes": {"b", "a"}, "batch": pd.Index(["a", "b"]), "group_by": np.array(["a"])}
    odd |= {"gene_sets": Path("a.gmt"), "n_genes": np.array(5), "align": np.False_, "mode": np.str_("exact")}
    odd |= {"beta": pd.Series([0.5, 0.25], dtype=np.float32)}
    assert repr(Settings.from_flat(odd)) == repr(Settings.from_flat(plain))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"key_added": "T/NK"}, "no slash"),
        ({"key_added": "log1p"}, "uses itself"),
        ({"key_added": "type", "labels": "type"}, "overwrite the column that `labels` names"),
        ({"batch": np.arange(N) % 2}, "a value for each cell"),
        ({"normalise": "false"}, "Give true or false"),
        ({"copy": "no"}, "Give True or False"),
        ({"use_rep": np.ones((N, 3))}, "Give one name"),
        ({"mask_var": ["g1", "g2"]}, "use `genes`"),
        ({"mask_var": pd.array([None] + [True] * (P - 1))}, "none missing"),
        ({"mask_var": pd.Series(True, [f"x{j}" for j in range(P)])}, "lacks some of `var_names`"),
    ],
)
def test_arguments_that_cannot_work_are_named(make_counts, arguments, message):
    with pytest.raises(sb.InputError, match=message):
        sb.tl.biglasso(make_counts(N, P), **arguments)


def test_n_genes_are_chosen_within_a_mask_that_is_matched_by_name(make_counts):
    adata = make_counts(N, P)
    mask = pd.Series(np.arange(P) >= 4, adata.var_names)[::-1]
    sb.tl.biglasso(adata, mask_var=mask, n_genes=6, labels=adata.obs["type"], **QUICK)
    analysed = adata.var["biglasso"].notna()
    assert analysed.sum() == 6 and not analysed[:4].any()
    assert adata.uns["biglasso"]["label_key"] == "type"


def test_a_cluster_of_an_earlier_result_can_be_analysed_under_the_same_key(result):
    again = sb.tl.biglasso(result, subset={"biglasso": "0"}, copy=True, **QUICK)
    assert (again.obs["biglasso"] != "filtered").equals(result.obs["biglasso"] == "0")


def test_a_view_of_a_backed_file_is_analysed_as_a_copy(make_counts, tmp_path):
    make_counts(N, P).write_h5ad(tmp_path / "a.h5ad")
    backed = ad.read_h5ad(tmp_path / "a.h5ad", backed="r")
    with pytest.raises(sb.InputError, match="copy=True"):
        sb.tl.biglasso(backed[6:])
    assert summary_of(sb.tl.biglasso(backed[6:], copy=True, **QUICK))["n_cells"] == N - 6
    backed.file.close()


def test_settings_that_cannot_act_say_so(make_counts):
    idle = {"fdr": 0.1, "block_size": 50, "align": False, "cell_penalty": "global", "choose_by": "bic"}
    fixed = sb.tl.biglasso(make_counts(N, P), beta=[0.4, 0.4], mode="exact", copy=True, **idle)
    notes = summary_of(fixed)["input"]["notes"]
    assert {note.split("`")[1] for note in notes if "had no effect" in note} == set(idle)
    acting = {"mode": "blockwise", "batch": "type", "n_seeds": 1}
    notes = summary_of(sb.tl.biglasso(make_counts(N, P), copy=True, **acting, **idle))["input"]["notes"]
    assert not any("had no effect" in note for note in notes)
