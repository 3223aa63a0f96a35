"""The pictures, read back from the artists that they draw."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot, rc_context
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import ocbac
from ocbac.problems import normal
from tests.records import ODD_LABELS, cut_short, normal_columns

KINDS = ["intervals", "allocation", "pcs", "paths"]


def draw(result, kind):
    ax = Figure().subplots()
    assert result.plot(kind, ax) is ax
    return ax


def drawn_text(ax):
    """What a renderer is given, which is where mathematics would be typeset."""
    stream = io.StringIO()
    with rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(stream, format="svg")
    return stream.getvalue().replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("best", ["min", "max"])
def test_intervals_are_those_of_the_table_with_the_subset_apart(best):
    result = ocbac.select_best(normal_columns([0, 0.2, 1.5, 1.6]), best=best)
    ax, frame = result.plot(), result.summary_frame()
    pyplot.close(ax.figure)
    assert [int(label.get_text()) for label in ax.get_yticklabels()] == frame.index.tolist()
    kept, out = (np.array(c.get_segments()) for c in ax.collections if type(c) is LineCollection)
    assert_allclose(kept[:, :, 0], frame.loc[frame.subset, ["lower", "upper"]])
    assert_allclose(out[:, :, 0], frame.loc[~frame.subset, ["lower", "upper"]])
    assert legend(ax) == ["in the subset (2)", "ruled out (2)"]
    assert ax.collections[1].get_offsets()[0, 0] == pytest.approx(-frame["mean"].diff().iloc[1])


@pytest.mark.parametrize(("best", "sign"), [("min", 1), ("max", -1)])
def test_a_distant_design_does_not_flatten_the_contenders(best, sign):
    ax = draw(ocbac.select_best(normal_columns([0, 0.2, sign * 1e4]), best=best), None)
    assert np.abs(ax.get_xlim()).max() < 10
    assert "off the scale" in legend(ax)


def test_allocation_stacks_what_is_needed_on_what_was_used():
    result = ocbac.select_best(normal_columns([1, 0, 2]), "rinott", delta=0.3)
    used, needed = draw(result, "allocation").containers
    assert [bar.get_width() for bar in used] == result.nobs[[1, 0, 2]].tolist()
    assert [bar.get_width() for bar in needed] == result.needed[[1, 0, 2]].tolist()


def test_pcs_follows_a_rule_and_says_that_it_is_no_guarantee():
    result = ocbac.select_best(normal(range(5), 6), "ocba", pstar=0.9, rng=1)
    ax = draw(result, "pcs")
    assert_allclose(ax.lines[0].get_xydata(), result.history[["replications", "pcs_bound"]])
    assert "posterior estimate, not a guarantee" in ax.get_title("left")
    assert "stops at 90%" in legend(ax)


def test_pcs_of_finished_data_takes_the_rows_in_turn():
    columns = normal_columns([0, 0.3, 0.5], n=8)
    expected = [(3 * n, ocbac.select_best([c[:n] for c in columns]).pcs) for n in range(2, 9)]
    assert_allclose(draw(ocbac.select_best(columns), "pcs").lines[0].get_xydata(), expected)


@pytest.mark.parametrize("best", ["min", "max"])
@pytest.mark.parametrize(("c", "batch"), [(1, 1), (2, 1), (1, 3)])
def test_each_path_leaves_its_triangle_just_as_its_design_is_dropped(c, batch, best):
    problem, method = normal(np.arange(12) * 0.03, 1), ocbac.methods.KN(c=c)
    result = ocbac.select_best(problem, method, delta=0.3, batch=batch, best=best, rng=3)
    ax = draw(result, "paths")
    assert len(legend(ax)) == 5
    for text, edge, path in zip(legend(ax)[:-1], ax.lines[::2], ax.lines[1::2], strict=False):
        stage, total = path.get_xydata()[20:].T
        limit = np.interp(stage, *edge.get_xydata()[:2].T)
        assert stage[-1] * batch == result.nobs[int(text.split()[0])]
        assert (np.abs(total) > limit).tolist() == [False] * (stage.size - 1) + [True]
        assert total[-1] > 0


@pytest.mark.parametrize("kind", ["intervals", "allocation", "paths"])
def test_labels_stay_text(kind):
    labels = [*ODD_LABELS, r"_\$a$"]
    data = dict(zip(labels, normal_columns([0] * 4), strict=True))
    text = drawn_text(draw(ocbac.select_best(data, "kn", delta=0.1), kind))
    assert all(label in text for label in labels)


@pytest.mark.parametrize("kind", KINDS)
def test_a_thousand_designs_get_few_labels(kind):
    result = ocbac.select_best(normal_columns(np.arange(1000) * 0.1), "kn", delta=0.3)
    ax = draw(result, kind)
    assert 3 <= len(ax.get_yticklabels()) <= 15
    assert len(ax.get_children()) < 40


@pytest.mark.parametrize("kind", KINDS[:3])
def test_results_with_little_in_them_are_drawn(kind):
    constant = ocbac.select_best({"a": [1, 1], "b": [1, 1]})
    summary = ocbac.select_best(ocbac.SampleStats([1, 2], [1, 1], [9, 9]))
    for result in (constant, summary, cut_short(0), cut_short(11)):
        ax = draw(result, kind)
        assert ax.get_xlabel() in drawn_text(ax)


def test_refusals():
    result = ocbac.select_best(normal_columns([0, 1]))
    figures = pyplot.get_fignums()
    with pytest.raises(ValueError, match="Did you mean 'intervals'"):
        result.plot("interval")
    with pytest.raises(ValueError, match=r"'kn' and 'kn\+\+', but 'subset' ran"):
        result.plot("paths")
    with pytest.raises(ValueError, match="whole first stage"):
        cut_short(5, "kn", delta=1).plot("paths")
    with pytest.raises(TypeError, match="kind must be"):
        result.plot(Figure().subplots())
    with pytest.raises(TypeError, match="ax must be a matplotlib Axes, not Figure"):
        result.plot(ax=Figure())
    with pytest.raises(ValueError, match="lacks method"):
        ocbac.plot_comparison(result.summary_frame())
    with pytest.raises(TypeError, match="from compare"):
        ocbac.plot_comparison(result)
    assert pyplot.get_fignums() == figures


def test_matplotlib_is_imported_late_and_its_absence_is_explained():
    code = (
        "import sys; sys.modules['matplotlib'] = None; import ocbac;"
        "ocbac.select_best([[1, 2], [3, 4]]).plot()"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.stderr.rstrip().endswith("pip install matplotlib")


def test_comparison_has_a_curve_for_each_method():
    frame = ocbac.compare(
        normal(range(4), 6), ["ocba", "equal"], budget=[90, 50], macroreps=50, rng=1
    )
    frame["method"] = frame["method"].replace("ocba", "_$x$")
    ax = ocbac.plot_comparison(frame, Figure().subplots())
    assert "_$x$" in drawn_text(ax)
    for (line, _, bars), rows in zip(ax.containers, ([1, 0], [3, 2]), strict=True):
        cells = frame.loc[rows]
        assert_allclose(line.get_xydata(), cells[["budget", "pcs"]])
        assert_allclose(np.array(bars[1].get_segments())[:, 0, 1], cells.pcs - 2 * cells.pcs_se)
    assert len({line.get_marker() for line, _, _ in ax.containers}) == 2


def test_comparison_parts_the_levels_of_pstar_when_the_budget_varies_too():
    frame = pd.DataFrame({"budget": [1, 2, 1, 2], "pstar": [0.8, 0.8, 0.9, 0.9]}).assign(
        method="m", mean_replications=[1, 9, 5, 900], mean_replications_se=0, pcs=0.99, pcs_se=0.1
    )
    ax = ocbac.plot_comparison(frame, Figure().subplots())
    assert legend(ax) == ["m, pstar=0.8", "m, pstar=0.9"]
    assert ax.get_xscale() == "log"
    assert ax.dataLim.y1 == pytest.approx(1)
