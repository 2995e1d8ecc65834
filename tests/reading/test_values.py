import numpy as np
import pytest
from scipy import sparse

from scbiglasso import InputError
from scbiglasso._reading.matrices import source
from scbiglasso._reading.matrices.values import decide, survey

RNG = np.random.default_rng(0)
COUNTS = RNG.poisson(RNG.gamma(0.5, 2, 200) * RNG.uniform(0.5, 2, (60, 1))).astype(float)
SHARES = COUNTS / COUNTS.sum(axis=1, keepdims=True)
LOGGED = np.log1p(SHARES * 1e4)
CASES = {
    "counts": (COUNTS, "counts"),
    "per million": (SHARES * 1e6, "normalised"),
    "shares": (SHARES, "normalised"),
    "small, some genes only": ((SHARES * 100)[:, :120], "normalised"),
    "rpkm": (SHARES * 1e6 / RNG.uniform(0.5, 5, 200), "normalised"),
    "rounded per million": ((SHARES * 1e6).round(), "normalised"),
    "cleaned of ambient RNA": (
        np.maximum(COUNTS.clip(max=25) - RNG.uniform(0, 0.3, COUNTS.shape), 0),
        "normalised",
    ),
    "estimated": (
        COUNTS.clip(max=25) + RNG.random(COUNTS.shape) * (RNG.random(COUNTS.shape) < 0.1),
        "normalised",
    ),
    "heavily cleaned": (
        COUNTS.clip(max=25) * np.random.default_rng(1).uniform(0.6, 1, COUNTS.shape),
        "normalised",
    ),
    "log2 rpkm": (np.log2(1 + SHARES * 1e6 / RNG.uniform(0.5, 5, 200)), "logged"),
    "logged": (LOGGED, "logged"),
    "logged and rounded": (LOGGED.round(2), "logged"),
    "log2 counts": (np.log2(1 + COUNTS), "logged"),
    "log10 at a low depth": (np.log10(1 + SHARES * 200), "logged"),
    "log2 per million": (np.log2(1 + SHARES * 1e6), "logged"),
    "centred": (LOGGED - LOGGED.mean(axis=0), "scaled"),
}


def kind(matrix, setting="auto"):
    names = [[f"{noun}{n}" for n in range(size)] for noun, size in zip("cg", matrix.shape, strict=True)]
    return decide(survey(matrix, *names, "It"), setting, "It")[0].kind


@pytest.fixture(params=[np.asarray, sparse.csr_matrix, sparse.csc_array])
def convert(request, monkeypatch):
    monkeypatch.setattr(source, "TILE_VALUES", 1500)
    return request.param


@pytest.mark.parametrize("case", CASES)
def test_kinds(case, convert):
    values, expected = CASES[case]
    assert kind(convert(values.astype(np.float32))) == expected


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, -1])
def test_a_bad_value_is_located(value, convert):
    values = COUNTS.copy()
    values[57, 190] = value
    with pytest.raises(InputError, match="gene 'g190' in cell 'c57'"):
        kind(convert(values))


def test_the_setting_overrules_detection_but_not_signs():
    assert kind(LOGGED, "counts") == "counts"
    assert kind(COUNTS - 1, "scaled") == "scaled"
    with pytest.raises(InputError, match="negative counts"):
        kind(LOGGED - 1, "counts")


def verdict(matrix, recorded=None):
    names = [list(map(str, range(size))) for size in matrix.shape]
    return decide(survey(matrix, *names, "It"), "auto", "It", recorded)


@pytest.mark.parametrize("base", [2, np.e, 10])
@pytest.mark.parametrize("digits", [3, 12])
@pytest.mark.parametrize("linear", [COUNTS, SHARES * 1e4, (SHARES * 300)[:, :120]], ids=range(3))
def test_the_values_show_the_base_of_their_logs(linear, digits, base):
    found, note = verdict((np.log1p(linear) / np.log(base)).round(digits), recorded=7)
    assert (found.kind, found.log_base) == ("logged", base)
    assert "not certain" not in note


def test_what_the_values_prove_outweighs_a_stale_record():
    assert [verdict(values, np.e)[0].kind for values in (COUNTS, SHARES * 20, CASES["rpkm"][0])] == [
        "counts",
        "normalised",
        "normalised",
    ]


def test_a_few_large_features_do_not_get_logs_logged_again():
    found, note = verdict(np.column_stack([np.arange(60) + 100, LOGGED]))
    assert found.kind == "logged" and "1 of the features" in note


def test_a_guess_is_called_one():
    found, note = verdict(np.log1p(CASES["rpkm"][0] / 100))
    assert found.kind == "logged" and "set `values`" in note
