"""What the results of all studies have in common."""

import json
import pickle
import sys

import openpyxl
import pytest
from support import INF, example, reached

import asna

STUDIES = {
    asna.Result: lambda model: model.solve(100),
    asna.Check: lambda model: model.check(),
    asna.Description: lambda model: model.describe(equations=True),
    asna.Fit: lambda model: asna.fit(mean=2, variance=1),
    asna.Accuracy: lambda model: model.accuracy("time_to(down = 1)", "exponential(mean = 50)"),
    asna.Trajectories: lambda model: model.trajectories("down = 2", INF),
    asna.Formulas: lambda model: model.formula(only="mttf"),
    asna.Sweep: lambda model: model.sweep({"μ": [1, 2]}),
    asna.Comparison: lambda model: asna.compare([model, model], 100),
    asna.Sensitivity: lambda model: model.sensitivity(INF, only="mttf"),
    asna.Optimum: lambda model: model.optimize(maximize="mttf", over={"μ": range(1, 3)}),
    asna.CutSets: lambda model: model.cutsets(100),
    asna.Importance: lambda model: example("bridge").importance(100),
}


@pytest.mark.parametrize("kind", STUDIES, ids=lambda kind: kind.__name__)
def test_a_study_has_its_own_type_and_every_form_and_can_be_pickled(kind, tmp_path):
    study = STUDIES[kind](example("two_units"))
    assert type(study) is kind
    copy = pickle.loads(pickle.dumps(study))
    assert json.loads(copy.to_text("json")) == study.to_dict()
    assert repr(copy).startswith(study.to_text().rstrip())
    study.save(tmp_path / "r.xlsx")
    first_sheet = openpyxl.load_workbook(tmp_path / "r.xlsx").worksheets[0]
    assert ",".join(cell.value for cell in first_sheet[1]) == study.to_text("csv").splitlines()[0]


def test_a_miss_stays_with_the_numbers_wherever_they_go(tmp_path):
    study = reached(lambda: example("two_units").solve(1, only="reliability", tolerance=1e-18))
    (miss,) = study.misses
    study.save(tmp_path / "r.txt")
    study.save(tmp_path / "r.xlsx")
    assert miss in study.to_dict()["warnings"]
    assert miss in repr(study)
    assert "not the tolerance" in study._repr_html_()
    assert miss in (tmp_path / "r.txt").read_text("utf-8")
    assert openpyxl.load_workbook(tmp_path / "r.xlsx")["Warnings"]["A2"].value == miss


def test_a_format_that_is_given_overrides_the_name(tmp_path):
    example("two_units").check().save(tmp_path / "r.txt", "json")
    assert json.loads((tmp_path / "r.txt").read_text("utf-8"))["states"] == 3


def test_an_unknown_format_is_refused():
    with pytest.raises(asna.UsageError, match="unknown format 'yaml'"):
        example("two_units").check().to_text("yaml")


def test_a_study_with_no_plot_says_so():
    with pytest.raises(asna.UsageError, match="nothing to plot"):
        example("two_units").check().plot()


def test_the_arrays_of_a_quantity_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        example("two_units").cutsets(1).unreliability.value[0] = 0


def test_without_pandas_the_remedy_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(asna.UsageError, match="pip install pandas"):
        example("two_units").check().to_pandas()
