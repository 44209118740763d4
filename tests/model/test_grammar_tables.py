"""The grammar's tables are kept on disk, and nothing depends on what is found there."""

import pytest

import symstab
from symstab.model.io.language import grammar


@pytest.mark.parametrize("damage", ["none", "cut short", "emptied", "no folder"])
def test_a_model_reads_the_same_whatever_became_of_the_tables(damage, tmp_path, monkeypatch):
    text, folder = "dN/dt = r*N*(1 - N/K) - a*N^2/(1 + N^2)", tmp_path / "__pycache__"
    expected = symstab.parse(text).system.rhs
    monkeypatch.setattr(grammar, "__file__", str(tmp_path / "grammar.py"))
    monkeypatch.setattr(grammar, "_parser", grammar._parser.__wrapped__)
    if damage != "no folder":
        folder.mkdir()
        grammar._parser()
        (tables,) = folder.iterdir()
        tables.write_bytes(tables.read_bytes()[: {"none": None, "cut short": 900, "emptied": 0}[damage]])
    assert symstab.parse(text).system.rhs == expected
    assert len(list(tmp_path.rglob("*.*"))) == (damage != "no folder")
