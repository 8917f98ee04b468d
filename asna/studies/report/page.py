"""Puts the report's page together."""

from __future__ import annotations

from pathlib import Path

from asna.evaluation.solution import Request
from asna.evaluation.solving import Analysis
from asna.language.template import Template
from asna.output.files import check_writable, suffix_of, write_file
from asna.output.markup import html_text
from asna.runtime.version import VERSION
from asna.studies.cut_sets.tables import findings_of
from asna.studies.display import reductions_of, size_solved, title_of
from asna.studies.report.answer import answer_html
from asna.studies.report.compute import Contents, gather
from asna.studies.report.sections import SECTIONS
from asna.studies.solve.compute import Solved

# Nothing can be loaded from elsewhere, whatever text a model holds.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:"

_PAGE = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<h1>{title}</h1>
{answer}
{warnings}
<p class="summary">{summary}</p>
<nav>{links}</nav>
{sections}
<script>
{script}</script>
</body>
</html>
"""


def write_report(path: Path, template: Template, analysis: Analysis, request: Request) -> Solved:
    """Returns the solution that it shows."""
    suffix_of(path, ("html", "htm"))
    check_writable(path)
    contents = gather(template, analysis, request)
    write_file(path, _page(contents))
    return contents.solved


def _page(contents: Contents) -> str:
    links = []
    sections: list[str] = []
    for heading, write in SECTIONS.items():
        if body := write(contents):
            anchor = f"part{len(sections)}"
            links.append(f'<a href="#{anchor}">{heading}</a>')
            sections.append(f'<h2 id="{anchor}">{heading}</h2>\n{body}')
    folder = Path(__file__).parent
    return _PAGE.format(
        policy=_POLICY,
        title=html_text(title_of(contents.solution.automaton)),
        style=(folder / "page.css").read_text("utf-8"),
        answer=answer_html(contents),
        summary=_summary(contents),
        links=" ".join(links),
        warnings=_warnings(contents),
        sections="\n".join(sections),
        script=(folder / "page.js").read_text("utf-8"),
    )


def _summary(contents: Contents) -> str:
    sentences = [size_solved(contents.solution), reductions_of(contents.solution), f"Solved by asna {VERSION}"]
    return html_text(" ".join(f"{sentence}." for sentence in sentences if sentence))


def _warnings(contents: Contents) -> str:
    misses = list(contents.solution.misses)
    warnings = list(contents.solution.warnings)
    if contents.cut_sets:
        findings = findings_of(contents.cut_sets)
        misses += findings.misses
        warnings += findings.warnings
    if contents.ranking:
        misses += contents.ranking.misses
        warnings += contents.ranking.warnings
    if contents.uncertainty:
        misses += [miss for miss in contents.uncertainty.misses if miss not in misses]
        warnings += contents.uncertainty.own_warnings
    items = [f'<li class="miss">{html_text(miss)}</li>' for miss in misses]
    items += [f"<li>{html_text(warning)}</li>" for warning in dict.fromkeys(warnings + contents.remarks)]
    if not items:
        return ""
    return f'<h2>Warnings</h2><ul class="warnings">{"".join(items)}</ul>'
