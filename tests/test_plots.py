import csv
import io
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.colors import LogNorm

import symbolic_cs as sc
from symbolic_cs.report import plots
from symbolic_cs.report.csv_table import write_csv


def test_a_heat_map_puts_each_value_at_its_point():
    result = sc.sweep("line", J1=-1, J2="2:0:5", J3="-1:1:3", T=0.2)
    ax = plots.new_figure().add_subplot()
    assert result.plot(ax, cmap="magma") is ax
    (mesh,) = ax.collections
    corners = mesh.get_coordinates()
    centres = (corners[1:, 1:] + corners[:-1, :-1]) / 2
    expected = sc.derive("line").cs(J1=-1, J2=centres[..., 0], J3=centres[..., 1], T=0.2)
    np.testing.assert_allclose(mesh.get_array(), expected, atol=1e-9)
    assert "2" in ax.get_xlabel() and "3" in ax.get_ylabel()
    assert (mesh.colorbar.ax.get_ylabel(), mesh.cmap.name) == ("$C_s$", "magma")


def test_a_curve_says_which_quantity_it_is():
    result = sc.sweep("dimer", J1=[1], J2=1, T="0.1:2:30", level_cost="least")
    ax = result.plot(lw=3)
    (line,) = ax.lines
    np.testing.assert_array_equal(line.get_xydata().T, [result["T"], result["cs"][0]])
    assert "least" in ax.get_ylabel() and ax.get_xlabel() == "$T$" and line.get_linewidth() == 3


def test_a_map_of_zeros_is_not_stretched_and_a_users_norm_is_kept():
    labels = {"xlabel": "x", "ylabel": "y", "label": None}
    ax = plots.new_figure().add_subplot()
    assert plots.heat_map(ax, [0, 1], [0, 1], [[0, 1e-17], [np.nan, 0]], **labels).get_clim() == (0, 1)
    assert plots.heat_map(ax, [0, 1], [0, 1], [[1, 2], [3, 4]], norm=LogNorm(1, 9), **labels).get_clim() == (1, 9)


@pytest.mark.parametrize("kind", plots.FORMATS)
def test_names_stay_text_and_pictures_repeat(kind):
    cluster = sc.Cluster([[0, 0, 0], [0, 0, 1]], couplings={"J_a_b'": "S1.S2"}, name=r"$\nonsense{$ 5%")
    result = sc.sweep(cluster, T=0.5, **{"J_a_b'": "0:2:5"})
    pictures = io.BytesIO(), io.BytesIO()
    for picture in pictures:
        plots.save_figure(result.plot().figure, picture, kind)  # mathtext would refuse either name
    assert pictures[0].getvalue() == pictures[1].getvalue()


def test_plotting_leaves_pyplot_alone():
    script = "import sys, symbolic_cs as sc; sc.sweep('dimer', J1=1, T='1:2:3').plot(); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "matplotlib.figure" in modules and "matplotlib.pyplot" not in modules


def test_what_cannot_be_plotted_is_refused():
    with pytest.raises(sc.InputError, match="not 3"):
        sc.sweep("dimer", J1=[0, 1], J2=[0, 1], T=[1, 2]).plot()
    with pytest.raises(sc.InputError, match="quantity must be one of cs"):
        sc.sweep("dimer", J1=[0, 1], T=1).plot(quantity="roof_upper")


def test_csv_floats_read_back_exactly_and_text_is_never_a_formula(tmp_path):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(7, 1)) * 10.0 ** rng.integers(-300, 300, (7, 1)), np.array([0.1, np.inf, np.nan])
    write_csv(tmp_path / "t.csv", {"name": 'a,=1+1\n"b";'}, {"=x": x, "y, too": y})
    note, version, names, *rows = csv.reader((tmp_path / "t.csv").read_text().splitlines())
    assert note == ["# name: a%2C=1+1%0A%22b%22%3B"] and sc.__version__ in version[0]
    assert names == ["'=x", "y, too"]
    np.testing.assert_array_equal(np.array(rows, float).T.reshape(2, 7, 3), np.broadcast_arrays(x, y))
