import importlib
import sys

import pytest

IMPORT = "from scbiglasso._base.jit import kernel\n"
CALLEE = IMPORT + "OFFSET = {offset}\n@kernel\ndef inner(x):\n    return x * {factor} + OFFSET\n"
# `outer` reaches the other file through a kernel that is defined after it.
CALLER = IMPORT + (
    "{imports}\n@kernel\ndef outer(x):\n    return middle(x)\n@kernel\ndef middle(x):\n    return {call}(x)\n"
)


@pytest.mark.parametrize(
    ("imports", "call"), [("from callee import inner", "inner"), ("import callee", "callee.inner")]
)
def test_a_cached_kernel_follows_changes_in_another_file(tmp_path, monkeypatch, imports, call):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "caller.py").write_text(CALLER.format(imports=imports, call=call))

    def run(factor, offset):
        (tmp_path / "callee.py").write_text(CALLEE.format(factor=factor, offset=offset))
        importlib.invalidate_caches()
        try:
            outer = importlib.import_module("caller").outer
            return outer(1), bool(outer.stats.cache_hits)
        finally:
            del sys.modules["caller"], sys.modules["callee"]

    assert run(2, 0) == (2, False)
    assert run(2, 0) == (2, True)
    assert run(30, 0) == (30, False)
    assert run(30, 100) == (130, False)
