import html
import json
import os
import re
import shutil
import subprocess

import pytest
from support import EXAMPLES, INF, example, process

import asna
from asna.studies.report.sections import SECTIONS

MARKUP = "</script><img src=x onerror=alert(1)> & <b>жирний</b>"
MODEL = f"""model "Резервована система {MARKUP}"
param λ = 1e-7 "інтенсивність відмов {MARKUP}"
state відмови = 0 in 0..2 "кількість відмов"
event відмова "Відмова модуля {MARKUP}" rate (2 - відмови) * λ  always -> відмови := відмови + 1
event ремонт after erlang(2, mean = 4)  when відмови > 0 -> відмови := відмови - 1
failure відмови = 2
"""
USER = """<script>
const svg = document.querySelector("#diagram-view svg"), box = () => svg.getAttribute("viewBox").split(" ").map(Number);
const seen = { whole: box(), injected: document.querySelectorAll("img, b").length, title: document.title };
document.getElementById("state1").dispatchEvent(new MouseEvent("click", { bubbles: true }));
seen.details = document.getElementById("state-details").textContent;
document.getElementById("zoom-in").click();
seen.zoomed = box();
svg.dispatchEvent(new PointerEvent("pointerdown", { clientX: 100, clientY: 100 }));
dispatchEvent(new PointerEvent("pointermove", { clientX: 160, clientY: 100 }));
seen.panned = box();
seen.overflow = document.documentElement.scrollWidth > innerWidth;
document.body.textContent = JSON.stringify(seen);
</script></body>"""


# A frame of a phone's width, since the browser's own window cannot be so narrow.
PHONE = """<iframe width="360" srcdoc="{page}"></iframe><script>
onload = () => {{
  const page = frames[0].document, right = element => element.getBoundingClientRect().right;
  const parts = [page.documentElement, ...page.querySelectorAll(".table")];
  const scrolling = parts.filter(part => part.scrollWidth > part.clientWidth).length;
  const panels = [...page.querySelectorAll(".panel")].map(right);
  document.body.textContent = JSON.stringify({{ scrolling, panels }});
}};
</script>"""


def headings_in(page):
    return re.findall(r'<h2 id="part\d+">(.*?)</h2>', page)


def in_chromium(page, *options):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    quiet = ("gpu", "quic", "background-networking", "component-update", "sync")
    flags = [
        "--headless",
        "--no-first-run",
        *(f"--disable-{name}" for name in quiet),
        f"--user-data-dir={page.parent}/b",
    ]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")  # its sandbox does not start under root
    return subprocess.run([browser, *flags, *options, page.as_uri()], capture_output=True, timeout=120).stdout.decode()


@pytest.mark.slow
def test_report_works_in_a_browser(tmp_path):
    asna.parse(MODEL).report(page := tmp_path / "r.html")
    page.write_text(page.read_text("utf-8").replace("</body>", USER), "utf-8")
    seen = json.loads(html.unescape(re.search(r"<body>(\{.*\})", in_chromium(page, "--dump-dom"))[1]))
    assert (seen["injected"], seen["overflow"], seen["title"]) == (0, False, f"Резервована система {MARKUP}")
    assert seen["details"].startswith("State 1: відмови = 1, ремонт_phase = 2\nProbability: ")
    assert f"(Відмова модуля {MARKUP}): λ" in seen["details"]
    assert seen["zoomed"][2] < seen["whole"][2]
    assert seen["panned"][0] < seen["zoomed"][0]


@pytest.mark.slow
def test_on_a_phone_nothing_scrolls_sideways_and_each_curve_has_the_whole_width(tmp_path):
    example("two_units").report(page := tmp_path / "r.html")
    page.write_text(PHONE.format(page=html.escape(page.read_text("utf-8"))), "utf-8")
    seen = json.loads(re.search(r"<body>(\{.*\})", in_chromium(page, "--dump-dom"))[1])
    assert seen["scrolling"] == 0
    assert len(seen["panels"]) > 1
    assert min(seen["panels"]) > 320


@pytest.mark.slow
def test_a_small_report_prints_on_a_few_pages(tmp_path):
    example("two_units").report(page := tmp_path / "r.html")
    in_chromium(page, f"--print-to-pdf={tmp_path}/r.pdf")
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "r.pdf").read_bytes())) <= 6


def test_the_logic_of_failure_is_shown_with_its_brackets_and_booleans_as_such(tmp_path):
    model = """state up[7] = true
        event fail[i in 1..2] rate 1  when up[i] -> up[i] := false
        let dead = not up[1] and not up[2] or not up[3]
        indicator down = P(dead)"""
    asna.parse(model).report(tmp_path / "r.html", INF)
    cells = re.findall(r"<td[^>]*>(.*?)</td>", (tmp_path / "r.html").read_text("utf-8"))
    assert cells[cells.index("dead") + 1] == "(not up[1] and not up[2]) or not up[3]"
    assert "up[1] = false, up[2] = false" in cells


@pytest.mark.slow
def test_report_is_self_contained_and_says_how_to_reproduce_it(tmp_path):
    example("repair_shop", λ=0.03).report(tmp_path / "r.html")
    text = (tmp_path / "r.html").read_text("utf-8")
    assert not re.search(r'(src|href)="(?!#|data:)', text)
    assert html.escape((EXAMPLES / "repair_shop.sam").read_text("utf-8")) in text
    for part in (f"asna {asna.__version__}", "<td>λ</td><td>0.03</td>", "Fitted laws", "Kolmogorov distance"):
        assert part in text


@pytest.mark.slow
def test_two_processes_write_the_same_report(folder):
    """With other seeds of their hashes, so that no order of a set can show. It has all sections but a tree's."""
    more = "param limit = 3 ~ uniform(2, 3)  failure down >= limit\n"
    shop = (folder / "repair_shop.sam").read_text("utf-8")
    quick_to_refit = shop.replace('column = "hours"', 'column = "hours", family = "exponential"')
    (folder / "m.sam").write_text(quick_to_refit + more, "utf-8")
    for seed in "12":
        assert (
            process("report", "m.sam", "-o", f"{seed}.html", env=os.environ | {"PYTHONHASHSEED": seed}).returncode == 0
        )
    first = (folder / "1.html").read_text("utf-8")
    assert headings_in(first) == [heading for heading in SECTIONS if heading not in ("Fault tree", "Importance")]
    assert first == (folder / "2.html").read_text("utf-8")


def test_a_miss_is_written_in_the_report_and_then_raised(tmp_path):
    with pytest.raises(asna.ToleranceError):
        example("queue_markov").report(tmp_path / "r.html", INF, tolerance=1e-18)
    assert re.search(r'<li class="miss">[^<]*not the tolerance', (tmp_path / "r.html").read_text("utf-8"))


def test_a_model_with_no_indicator_gets_its_state_probabilities_over_time(tmp_path):
    result = asna.parse("state x = 0  event e rate 1 when x = 0 -> x := 1").report(tmp_path / "r.html")
    assert len(result.times) > 2
    assert headings_in((tmp_path / "r.html").read_text("utf-8")) == [
        "Model",
        "Diagram",
        "State probabilities",
        "Source",
    ]


@pytest.mark.slow
def test_phases_that_stand_for_a_law_are_shown_beside_it(tmp_path):
    model = asna.parse("""state x = 0  indicator done = P(x = 1)
        event end after weibull(shape = 2, scale = 2) when x = 0 -> x := 1""")
    model.report(tmp_path / "r.html", 2, phases=4, tolerance=0.2)
    assert "<h3>the law of end</h3>" in (tmp_path / "r.html").read_text("utf-8")


def test_what_is_left_out_is_remarked_on(tmp_path, monkeypatch):
    model = asna.parse("state x = 0  event e rate 1 when x = 0 -> x := 1  failure x = 2")
    model.report(tmp_path / "r.html", INF)
    assert "cut sets are left out: no failure state" in (tmp_path / "r.html").read_text("utf-8")
    monkeypatch.setattr("asna.studies.report.compute._TABLE_STATES", 1)
    model.report(tmp_path / "r.html", INF)
    assert "P_k(t) is left out" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.slow
def test_a_large_model_gets_summaries(tmp_path):
    example("priority_queue", room=60).report(tmp_path / "r.html")
    text = (tmp_path / "r.html").read_text("utf-8")
    assert "too large to draw whole" in text
    assert "The 30 most probable states" in text
    assert len(text) < 500_000


@pytest.mark.slow
def test_the_notebook_runs_and_shows_its_objects(folder):
    nbclient = pytest.importorskip("nbclient")
    nbformat = pytest.importorskip("nbformat")
    notebook = nbformat.read("erlang_queue_study.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=120).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    pages = "".join(data.get("text/html", "") for data in shown)
    for part in ("Structure-automaton table", "<svg", "0.254717", "0.18745", "1.961538"):
        assert part in pages
    assert any("image/png" in data for data in shown)
