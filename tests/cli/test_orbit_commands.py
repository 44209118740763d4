import csv
import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import symstab
from symstab.cli.main import run

RICKER = "x[t+1] = x*exp(r*(1 - x))\nr = 1.5\nx = 0.4"
TWO = "x[t+1] = x*exp(r*(1 - x - 2*y))\ny[t+1] = y*exp(1 - y - b*x)\nr = 1\nb = 2\nx = 0.4\ny = 0.1"


@pytest.fixture
def ricker(tmp_path):
    (tmp_path / "ricker.model").write_text(RICKER)
    return str(tmp_path / "ricker.model")


@pytest.mark.parametrize(
    ("words", "read", "expected"),
    [
        ("simulate --time 60", lambda out: out["series"]["x"][-1], 1),
        ("phase --start x=0.2 --start 2", lambda out: out["orbits"][1][1][0], 2 * np.exp(-1.5)),
        ("basin x=1:3:9", lambda out: out["area"], 2),
        ("lyapunov --steps 50", lambda out: out["largest"], np.log(0.5)),
        ("orbit-diagram r=1:1.5:3 --steps 2", lambda out: out["points"]["x"][2][0], 1),
    ],
)
def test_each_command_prints_json_and_writes_its_files(ricker, tmp_path, capsys, words, read, expected):
    command, *rest = words.split()
    for name in ("a.csv", "a.npz", "a.png"):
        assert run([command, ricker, *rest, "--json", "-o", str(tmp_path / name)]) == 0
        assert read(json.loads(capsys.readouterr().out)) == pytest.approx(expected)
    header, *rows = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    assert rows and all(len(row) == len(header) for row in rows)
    with np.load(tmp_path / "a.npz") as saved:
        assert dict(saved)["format"] == 1
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert run([command, ricker, *rest]) == 0 and "x[t+1]" in capsys.readouterr().out


def test_a_time_that_a_map_does_not_have_is_refused(ricker, capsys):
    assert run(["simulate", ricker, "--time", "2.5"]) == 2 and "whole number" in capsys.readouterr().err


def test_a_cluster_gives_the_same_basin(tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "two.model").write_text(TWO)
    words = ["basin", str(tmp_path / "two.model"), "x=0.1:2:30", "y=0.15:2:30", "--json"]
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, scheduler_port=0, **options) as cluster:
        assert run([*words, "--scheduler", cluster.scheduler_address]) == 0
    there = capsys.readouterr().out
    assert run(words) == 0 and json.loads(capsys.readouterr().out) == json.loads(there)


def test_a_basins_picture_has_the_first_axis_across():
    result = symstab.basin(symstab.parse(TWO), {"x": [2, 0.1, 1], "y": [0.15, 0.5]})
    ax = result.plot(Figure().add_subplot())
    names = np.array([a.name[-1] for a in result.attractors])
    assert names[ax.collections[0].get_array()].tolist() == [["x", "y", "y"]] * 2
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$x$", "$y$")


def test_a_third_axis_makes_panels():
    values = {"r": "0.5:1.5:4", "b": "1:100:3:log", "x": [0.3, 0.6]}
    axes = symstab.lyapunov(symstab.parse(TWO), values, steps=20, transient=20).plot(Figure().add_subplot())
    assert [ax.get_title() for ax in axes] == ["$x$ = 0.3", "$x$ = 0.6"] and axes[0].get_yscale() == "log"


@pytest.mark.parametrize("command", ["simulate", "phase", "basin x=0:1:5", "lyapunov", "orbit-diagram h=1:2:3"])
@pytest.mark.parametrize("options", [[], ["--json"]])
def test_a_note_is_shown_once(tmp_path, capsys, command, options):
    (tmp_path / "harvest.model").write_text("x[t+1] = x/2 - h\nh = 1\nx = 1")
    name, *settings = command.split()
    assert run([name, str(tmp_path / "harvest.model"), *settings, *options]) == 0
    shown = capsys.readouterr()
    assert (shown.out.count("held at zero"), shown.err.count("held at zero")) == (1, len(options))
