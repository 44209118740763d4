import json

import pytest
import sympy as sp

from symstab.cli.main import run

LOGISTIC = "dN/dt = r*N*(1 - N/K)\nclaim capacity: N = K\n"


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "logistic.model"
    path.write_text(LOGISTIC)
    return str(path)


def test_derive_prints_only_json_while_it_writes_a_file(model, tmp_path, capsys):
    assert run(["derive", model, "r=1", "K=2", "--section", "scaling", "--json", "-o", str(tmp_path / "a.md")]) == 0
    equilibria = json.loads(capsys.readouterr().out)["equilibria"]
    assert {e["point"]["N"]: sp.sympify(e["stable"]) for e in equilibria} == {"0": False, "K": True}
    assert "```math" in (tmp_path / "a.md").read_text()


def test_a_fragment_has_no_preamble(model, capsys):
    assert run(["derive", model, "--fragment"]) == 0
    latex = capsys.readouterr().out
    assert r"r N \left(1 - \frac{N}{K}\right)" in latex
    assert "documentclass" not in latex


@pytest.mark.parametrize(("claim", "status", "verdict"), [("trace = -r", 0, "proved"), ("trace = r", 1, "refuted")])
def test_verify_adds_claims_and_says_in_its_status_whether_all_held(model, claim, status, verdict, capsys):
    assert run(["verify", model, "--claim", claim, "--json"]) == status
    assert [claim["verdict"] for claim in json.loads(capsys.readouterr().out)["claims"]] == ["proved", verdict]


def test_verify_shows_the_verdicts_when_it_writes_a_file(model, tmp_path, capsys):
    assert run(["verify", model, "--claim", "wrong: N = 2*K", "-o", str(tmp_path / "a.html")]) == 1
    assert "wrong: refuted" in capsys.readouterr().out
