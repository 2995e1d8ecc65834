"""`exclude_genes`, and names that are taken as written."""

import anndata as ad
import numpy as np
import pandas as pd
import pytest

from scbiglasso import InputError
from scbiglasso._selection import features, select
from scbiglasso._selection.exclusion import excluded_genes
from scbiglasso._selection.genes import match_genes
from scbiglasso._selection.run import SIZE_FACTOR
from scbiglasso._settings import SelectSettings

FAMILIES = {
    "ribosomal": "RPL13 RPL13A RPL36AL RPL22L1 RPS4X RPS4Y1 RPLP0 RPSA RPL13AP5 Rps3a1 Rpl9-ps6 Rpl41",
    "mitochondrial": "MT-ND1 MT-CO1 MT.ATP6 mt-Cytb mt-Rnr2",
    "immune_receptor": "TRAV1-2 TRBV20-1 TRBC1 TRAC TRDC TRGJP1 TRAV14DV4 IGHV3-23 IGKC IGLC2 IGHM IGHG1 "
    "IGHD IGHD3-10 IGHA1 Trav6d-3 Tcrg-C1 Ighg2b Igkv4-57 Igha",
}
OTHERS = (
    "RPS6KA1 RPS6KB2 RPS6KL1 Rps6ka3 RPS19BP1 RPL34-AS1 MRPL12 RPA1 RP11-34P13.7 MT1A MT2A Mt1 MTOR MTCH1 "
    "COX2 MTRNR2L8 TRADD TRAF1 TRAP1 TRDN TRDMT1 TRABD TRG-AS1 TRAM1 IGHMBP2 IGLON5 IGF1 IGSF6 Tradd JCHAIN"
)
SYMBOLS = " ".join([*FAMILIES.values(), OTHERS]).split()
IDS = [f"ENSG{n:011}" for n in range(len(SYMBOLS))]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "var",
    [
        pd.DataFrame(index=SYMBOLS),
        pd.DataFrame({"feature_name": SYMBOLS}, IDS),
        pd.DataFrame(index=[f"GRCh38_{name}" for name in SYMBOLS]),
    ],
)
def test_a_family_takes_its_genes_and_no_other(family, var):
    assert list(np.array(SYMBOLS)[excluded_genes([family], var)[0]]) == FAMILIES[family].split()


def test_keywords_files_and_names_together(tmp_path):
    (path := tmp_path / "mine.txt").write_text("gene\nMTOR\nAbsent\n")
    mask, notes = excluded_genes(["mitochondrial", str(path), "tradd", "Mt1"], pd.DataFrame(index=SYMBOLS))
    assert set(np.array(SYMBOLS)[mask]) == {
        *FAMILIES["mitochondrial"].split(),
        "MTOR",
        "TRADD",
        "Tradd",
        "Mt1",
    }
    assert "1 of the 2 genes in mine.txt (not 'Absent')" in notes[1]


@pytest.mark.parametrize(
    ("entry", "names", "message"),
    [
        ("ribosmal", SYMBOLS, "keywords are"),
        ("ribosomal", IDS, "only IDs"),
        ("no.txt", IDS, "does not exist"),
    ],
)
def test_an_exclusion_that_cannot_act_is_refused(entry, names, message):
    with pytest.raises(InputError, match=message):
        excluded_genes([entry], pd.DataFrame(index=names))


def test_size_factors_still_come_from_all_genes():
    counts = np.random.default_rng(0).negative_binomial(3, 0.4, (40, len(SYMBOLS)))
    adata = ad.AnnData(counts, var=pd.DataFrame(index=SYMBOLS))
    plain, without = (
        select(adata, SelectSettings(n_genes=20, exclude_genes=own), rankings=["deviance"])
        for own in (None, list(FAMILIES))
    )
    assert without.n_vars == 20 and set(without.var_names) <= set(OTHERS.split())
    pd.testing.assert_series_equal(plain.obs[SIZE_FACTOR], without.obs[SIZE_FACTOR])


def test_mitochondrial_genes_of_other_species():
    pig = ["ND1", "ND2", "COX1", "COX2", "ATP8", "ATP6", "ND4L", "CYTB"]
    assert list(features.mitochondrial([[*pig, "COX4I1", "ATP6V0C", "CYBB"]])) == [True] * 8 + [False] * 3
    var = pd.DataFrame({"chromosome": ["MT", "1", "chrM"]}, list("abc"))
    assert list(features.mitochondrial(features.aliases(var), var)) == [True, False, True]


def test_an_exact_name_wins():
    fly = [["Dl", "dl", "H", "h", "w", "y", "Act5C", "d"]]
    assert match_genes(["Dl", "H", "w", "y", "Act5C", "D"], fly) == {
        name: {fly[0].index(name)} for name in ("Dl", "H", "w", "y", "Act5C")
    }
    assert match_genes(["CD4", "Cd8a"], [["Cd4", "Cd8a"]]) == {"CD4": {0}, "Cd8a": {1}}
