import csv
import io
import math
import signal
import subprocess
import time

import numpy as np
import pytest
from support import COMMAND, INF, close, example, process

import asna
from asna.studies.sweep import compute, runs


def mttf(λ, μ):
    return 3 / (2 * λ) + μ / (2 * λ**2)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_sweep_matches_the_closed_form(cli):
    outcome = cli("sweep", "two_units.sam", "--vary", "λ=1e-4:1:5:log", "--vary", "μ=0:1:3", "--format", "csv")
    rows = list(csv.DictReader(io.StringIO(outcome.out)))
    assert [float(row["λ"]) for row in rows[::3]] == [1e-4, 1e-3, 1e-2, 0.1, 1]
    assert [float(row["mttf"]) for row in rows] == close([mttf(float(row["λ"]), float(row["μ"])) for row in rows])


@pytest.mark.slow
def test_a_kept_graph_minds_rates_that_become_zero():
    model = asna.parse("""param a = 1  state n = 0
        event up rate a  when n < 400 -> n := n + 1
        event down rate 2  when n > 0 -> n := n - 1
        indicator empty = P(n = 0)""")
    table = model.sweep({"a": [1, 0, 0.5, 0, 1.5] * 30}).to_pandas()
    assert table["empty"].to_numpy() == close(1 - table["a"].to_numpy() / 2)


def test_a_failing_variant_costs_no_other():
    variants = example("two_units").sweep({"μ": [1, -1, 2]}).to_dict()["variants"]
    assert "rate is -1" in variants[1]["problem"]
    assert [v["indicators"]["mttf"]["values"][0] for v in variants[::2]] == close([mttf(0.01, 1), mttf(0.01, 2)])


def test_scenarios_from_a_spreadsheet(cli, folder):
    (folder / "s.csv").write_text("scenario;λ;μ\r\nслабкий;0,02;0,25\r\nsound;0,001;1\r\n", "utf-16")
    variants = cli("sweep", "two_units.sam", "--scenarios", "s.csv", "--format", "json").json["variants"]
    found = {variant["scenario"]: variant["indicators"]["mttf"]["values"][0] for variant in variants}
    assert found == close({"слабкий": mttf(0.02, 0.25), "sound": mttf(0.001, 1)})


@pytest.mark.slow
def test_a_killed_sweep_resumes_to_the_same_file(folder):
    call = ["sweep", "call_centre.sam", "--vary", "λ=1:4:600", "--time", "5,inf", "-o"]
    journal = folder / "broken.csv.partial"
    model = folder / "call_centre.sam"
    with subprocess.Popen([*COMMAND, *call, "broken.csv"]) as running:
        wait_until(lambda: journal.exists() and journal.read_bytes().count(b"\n") > 20)
        running.send_signal(signal.SIGKILL)
    assert not (folder / "broken.csv").exists()
    text = model.read_text("utf-8")
    model.write_text(text.replace("talk = 4", "talk = 5"), "utf-8")
    assert "have changed" in process(*call, "broken.csv", "--resume").stderr
    model.write_text(text, "utf-8")
    assert process(*call, "broken.csv", "--resume").returncode == process(*call, "whole.csv").returncode == 0
    assert (folder / "broken.csv").read_bytes() == (folder / "whole.csv").read_bytes()
    assert not journal.exists()


@pytest.mark.slow
def test_a_cluster_gives_the_local_results_though_a_worker_is_killed(folder, cluster):
    address, workers = cluster
    call = ["sweep", "repair_shop.sam", "--vary", "λ=0.01:0.1:400", "--time", "5,inf", "-o"]
    journal = folder / "remote.csv.partial"
    with subprocess.Popen([*COMMAND, *call, "remote.csv", "--scheduler", address]) as running:
        wait_until(lambda: journal.exists() and journal.read_bytes().count(b"\n") > 20)
        workers[0].kill()
        assert running.poll() is None
    assert running.returncode == process(*call, "local.csv").returncode == 0
    assert (folder / "remote.csv").read_bytes() == (folder / "local.csv").read_bytes()
    model = example("storage_array")
    options = {"only": "mttf", "seed": 3, "tolerance": 0.05}
    assert np.array_equal(model.solve(INF, scheduler=address, **options)["mttf"], model.solve(INF, **options)["mttf"])


def test_curves_are_right_for_scenarios_that_fill_a_grid_in_any_order():
    model = asna.parse("param a = 1  param b = 1  param c = 1  state n = 0  indicator f = E(a + 10 * b + 100 * c + n)")
    scenarios = [{"a": a, "b": b, "c": c} for b in (1, 2) for c in (1, 2) for a in ((1, 2, 3) if b == c else (3, 1, 2))]
    (axes,) = model.sweep(scenarios=scenarios).plot().axes
    curves = [line.get_ydata().tolist() for line in axes.lines]
    assert curves == [close([rest + 1, rest + 2, rest + 3]) for rest in (110, 210, 120, 220)]


def test_a_sweep_holds_a_row_for_each_variant_and_a_column_for_each_time():
    sweep = example("two_units").sweep({"λ": [np.float64(0.5), -1], "μ": [np.int64(0)]}, [1, INF])
    assert sweep.variants == [{"λ": 0.5, "μ": 0}, {"λ": -1, "μ": 0}]
    assert sweep.times.tolist() == [1, INF]
    assert sweep.scenarios == []
    assert [bool(problem) for problem in sweep.problems] == [False, True]
    unreliability = sweep.indicators["unreliability"]
    assert unreliability.value == close(np.array([[math.expm1(-0.5) ** 2, 1], [math.nan, math.nan]]))
    assert unreliability.error_kind == "bound"
    assert sweep.warnings == ["1 variant could not be solved; see the column 'problem'"]


@pytest.mark.slow
def test_a_variant_past_a_limit_is_a_miss_and_raises_nothing():
    sweep = example("queue_markov").sweep({"m": [1, 100]}, max_states=50)
    assert "not the tolerance" in sweep.problems[1]
    assert "--max-states" in " ".join(sweep.warnings)
    assert sweep.misses == ["1 variant reached a limit or missed the tolerance; see the column 'problem'"]


def test_each_scenario_is_crossed_with_the_values_that_vary(folder):
    (folder / "s.csv").write_text("name,λ\nweak,1/50\nsound,0.001\n", "utf-8")
    sweep = example("two_units").sweep({"μ": [1, 2]}, scenarios="s.csv", only="mttf")
    assert sweep.scenarios == ["weak", "weak", "sound", "sound"]
    assert sweep.indicators["mttf"].value[:, 0] == close([mttf(λ, μ) for λ in (0.02, 0.001) for μ in (1, 2)])
    assert sweep.to_text().splitlines()[2].split() == ["scenario", "λ", "μ", "mttf"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("1,2\n3,4\n", "needs a header"),
        ("λ,nu\n1,2\n", "no parameter 'nu'"),
        ("λ,μ\n1,2\n3,\n", "row 3.*gives no value"),
    ],
)
def test_a_wrong_file_of_scenarios_is_refused(folder, text, said):
    (folder / "s.csv").write_text(text, "utf-8")
    with pytest.raises(asna.ModelError, match=said):
        example("two_units").sweep(scenarios="s.csv")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({}, "say what to vary"),
        ({"vary": {"μ": []}}, "between 1 and"),
        ({"vary": {"mu": [1]}}, "no parameter 'mu'"),
        ({"vary": {"μ": [1]}, "only": "mtf"}, "no indicator 'mtf'"),
        ({"vary": {"μ": [1]}, "resume": True}, "name it with -o"),
        ({"vary": {"μ": [1]}, "output": "r.docx"}, "cannot tell what to write"),
        ({"vary": {"μ": [1]}, "output": "absent/r.csv"}, "cannot write"),
        ({"vary": {"μ": ["1 +", "1 +"]}}, "ends too early"),
    ],
)
def test_a_wrong_sweep_is_refused_before_any_variant_is_solved(folder, monkeypatch, arguments, said):
    monkeypatch.delattr(compute, "solve_chunk")
    with pytest.raises(asna.UsageError, match=said):
        example("two_units").sweep(**arguments)


@pytest.fixture
def interrupted(folder, monkeypatch):
    """The arguments of a sweep that was stopped after two variants, and the numbers of those solved since."""
    arguments = {"vary": {"μ": [1, 2, 3, 4]}, "only": "mttf", "output": "r.csv"}
    solved = []
    stops = [2]

    def solve_chunk(chunk):
        if stops and stops[0] in chunk.variants:
            stops.clear()
            raise KeyboardInterrupt
        solved.extend(chunk.variants)
        return runs.solve_chunk(chunk)

    monkeypatch.setattr(compute, "solve_chunk", solve_chunk)
    monkeypatch.setattr(compute, "on_processes", map)
    with pytest.raises(KeyboardInterrupt):
        example("two_units").sweep(**arguments)
    solved.clear()
    return arguments, solved


@pytest.mark.parametrize("torn", [b"", b'[2, {"val', b"\0\0\0\n"])
def test_resuming_solves_only_what_is_missing(folder, interrupted, torn):
    arguments, solved = interrupted
    with (folder / "r.csv.partial").open("ab") as journal:
        journal.write(torn)
    sweep = example("two_units").sweep(**arguments, resume=True)
    assert solved == [2, 3]
    assert sweep.indicators["mttf"].value[:, 0] == close([mttf(0.01, μ) for μ in (1, 2, 3, 4)])
    assert not (folder / "r.csv.partial").exists()


def test_an_unfinished_sweep_is_neither_overwritten_nor_mixed_with_another(interrupted):
    arguments, _ = interrupted
    with pytest.raises(asna.UsageError, match="holds an unfinished sweep"):
        example("two_units").sweep(**arguments)
    with pytest.raises(asna.UsageError, match="have changed"):
        example("two_units", λ=0.02).sweep(**arguments, resume=True)


@pytest.mark.slow
def test_fresh_workers_give_the_same_bits_as_this_process(monkeypatch):
    """They must be sent all that they need, down to the law fitted to the model's data."""
    model = example("repair_shop")
    vary = {"λ": [0.01, 0.02, 0.03]}
    monkeypatch.setattr(compute, "_PATIENCE", INF)
    here = model.sweep(vary, [5, INF]).to_dict()
    monkeypatch.setattr(compute, "_PATIENCE", 0)
    assert model.sweep(vary, [5, INF]).to_dict() == here


def test_a_grid_of_two_parameters_is_drawn_as_a_map():
    axes = example("two_units").sweep({"λ": [0.1, 1.0], "μ": [1, 2, 3]}, only="mttf").plot().axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("μ", "λ")
    assert axes.images[0].get_array().tolist() == [close([mttf(λ, μ) for μ in (1, 2, 3)]) for λ in (0.1, 1)]


def test_values_that_are_no_numbers_are_drawn_as_bars():
    (axes,) = example("two_units").sweep({"μ": ["1/2", "2 * λ"]}, only="mttf").plot().axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["μ = 1/2", "μ = 2 * λ"]
    assert [bar.get_width() for bar in axes.patches] == close([mttf(0.01, 0.5), mttf(0.01, 0.02)])


def test_one_parameter_is_drawn_with_a_curve_for_each_time():
    (axes,) = example("two_units", μ=0).sweep({"λ": [1, 2]}, [1, 2], only="unreliability").plot().axes
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["t = 1", "t = 2"]
    assert axes.lines[1].get_ydata() == close([math.expm1(-2) ** 2, math.expm1(-4) ** 2])


def test_an_indicator_that_is_the_same_in_every_solved_variant_gets_no_panel():
    figure = example("two_units").sweep({"μ": [0, -1, 1]}, only=["reliability", "mttf"]).plot()
    assert [axes.get_title() for axes in figure.axes] == ["mttf"]


UNIT = """param λ = 1  param μ = 1  state up = true
    event fail rate λ when up -> up := false
    event fix rate μ when not up -> up := true
    indicator A = P(up)"""


def cell_texts(axes):
    return {text.get_position(): text.get_text() for text in axes.texts}


@pytest.mark.slow
def test_a_map_shows_its_values_past_their_nines_and_none_where_there_is_none():
    axes = asna.parse(UNIT).sweep({"λ": [2.5e-6, 0.25, -1], "μ": [1, 0.75]}).plot().axes[0]
    assert cell_texts(axes) == {(0, 0): "0.9999975", (1, 0): "0.8", (0, 1): "0.9999967", (1, 1): "0.75"}
    assert {text.get_color() for text in axes.texts} == {"black", "white"}


@pytest.mark.slow
def test_a_map_shows_the_error_of_a_rough_value():
    sweep = asna.parse(UNIT).sweep({"λ": [1, 2], "μ": [1, 2]}, 1, method="simulate", tolerance=0.1)
    texts = cell_texts(sweep.plot().axes[0])
    assert len(texts) == 4
    assert all("±" in text for text in texts.values())


@pytest.mark.slow
def test_a_map_too_fine_for_its_values_shows_none():
    axes = asna.parse(UNIT).sweep({"λ": np.geomspace(1e-6, 1e-5, 18), "μ": range(1, 7)}).plot().axes[0]
    assert axes.images
    assert not axes.texts


def test_a_parameter_with_few_values_gives_a_family_of_lines_at_each_time():
    rates = np.arange(1, 7)
    figure = asna.parse(UNIT).sweep({"μ": [1, 2], "λ": rates}, [1, INF]).plot()
    assert [axes.get_title() for axes in figure.axes] == ["A, t = 1", "A, long run"]
    last = figure.axes[-1]
    assert [text.get_text() for text in last.get_legend().get_texts()] == ["μ = 1", "μ = 2"]
    assert [line.get_ydata() for line in last.lines] == [close(μ / (rates + μ)) for μ in (1, 2)]


def test_bars_get_a_panel_for_each_time():
    figure = asna.parse(UNIT).sweep({"μ": ["λ", "3 * λ"]}, [1, INF]).plot()
    assert [axes.get_title() for axes in figure.axes] == ["A, t = 1", "A, long run"]
    assert [bar.get_width() for bar in figure.axes[1].patches] == close([1 / 2, 3 / 4])


def test_a_plot_says_what_it_leaves_out(monkeypatch):
    monkeypatch.setattr("asna.studies.sweep.plot._MOST_BARS", 2)
    (axes,) = asna.parse(UNIT).sweep({"μ": ["1", "2", "3"]}).plot().axes
    assert axes.get_title() == "A, long run (first 2 of 3 variants)"


def test_the_long_run_is_named_unless_time_does_not_matter():
    model = asna.parse(UNIT + "  indicator life = mean(time_to(not up))")
    sweep = model.sweep({"λ": [1, 2]})
    assert "In the long run" in sweep.to_text()
    assert [axes.get_title() for axes in sweep.plot().axes] == ["A, long run", "life"]
    assert "long run" not in model.sweep({"λ": [1, 2]}, only="life").to_text()
    both = model.sweep({"λ": [1]}, [1, INF])
    assert "long run" in both.to_text().splitlines()[-1]
    assert both.to_pandas()["time"].tolist() == [1, INF]


def test_no_name_in_a_model_takes_the_heading_of_another_column():
    model = asna.parse("""param time = 1  param cost = 2  state n = 0
        indicator problem = E(n + time)  indicator scenario = 7""").with_indicators(cost="E(n + 4)")
    sweep = model.sweep({"time": [3], "cost": [5]}, 9)
    (row,) = csv.DictReader(io.StringIO(sweep.to_text("csv")))
    assert (row["time"], row["problem"]) == ("9.0", "")
    expected = {"time (parameter)": 3, "cost (parameter)": 5, "problem (indicator)": 3, "cost": 4, "scenario": 7}
    assert {heading: float(row[heading]) for heading in expected} == close(expected)
    assert list(row) == list(sweep.to_pandas().columns)
