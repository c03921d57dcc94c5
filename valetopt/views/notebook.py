"""What the commands print of a problem or a result, as HTML for a notebook."""

from collections.abc import Iterator

from jinja2 import Environment

from valetopt.accounts.case import BusinessCase
from valetopt.explanation.answers import Explanation
from valetopt.facts import (
    business_facts,
    decision,
    plan_facts,
    proof_facts,
    study_facts,
    year_facts,
)
from valetopt.facts.findings import Reasons
from valetopt.facts.fit_facts import calibration_summary
from valetopt.facts.problem_facts import problem_summary
from valetopt.facts.simulation_facts import simulation_summary
from valetopt.facts.study_tables import Study
from valetopt.facts.text_table import Paragraph, Part, TextTable, first_rows
from valetopt.io.plan.results import tables_problem, with_own_problem
from valetopt.io.printable import printable
from valetopt.live.calibration.result import CalibrationResult
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.result import Result
from valetopt.simulation.result import Simulation

MOST_STATIONS, MOST_ROWS = 10, 30

Shown = (
    Problem | Plan | Result | Explanation | Simulation | CalibrationResult | BusinessCase | Study
)

# The two classes keep MathJax from reading what stands between dollar signs as a formula.
_TEMPLATE = Environment(autoescape=True, finalize=printable, trim_blocks=True).from_string("""\
<div class="tex2jax_ignore mathjax_ignore">
{% for part in parts %}
{% if part is string %}
<p>{{ part }}</p>
{% else %}
<table>
{% for row in [part.header] + part.rows | list %}
{% set tag = "th" if loop.first else "td" %}
<tr>
{% for cell in row %}
<{{ tag }} style="text-align: {{ 'left' if loop.index0 in part.names else 'right' }}">
{{- cell }}</{{ tag }}>
{% endfor %}
</tr>
{% endfor %}
</table>
{% endif %}
{% endfor %}
</div>""")


def html_of(shown: Shown) -> str | None:
    """Return the HTML, or None for a result from an earlier release's pickle, which has none."""
    plan = shown.plan if isinstance(shown, Result | Explanation | Simulation) else shown
    if plan is None or (isinstance(plan, Plan) and plan.table_source is None):
        return None
    return _TEMPLATE.render(parts=filter(None, _parts(_paragraphs(shown))))


def _parts(paragraphs: list[Paragraph]) -> Iterator[Part]:
    for paragraph in filter(None, paragraphs):
        for part in [paragraph] if isinstance(paragraph, str | TextTable) else paragraph:
            yield from first_rows(part, MOST_ROWS, "row") if isinstance(part, TextTable) else [part]


def _paragraphs(shown: Shown) -> list[Paragraph]:
    match shown:
        case Problem():
            return [shown.name, *problem_summary(shown)]
        case Plan() | Result():
            return _of_plan(*with_own_problem(shown), was_searched=isinstance(shown, Result))
        case Explanation():
            return Reasons(*with_own_problem(shown.plan), shown).brief()
        case Simulation():
            assert shown.plan
            return simulation_summary(tables_problem(shown.plan), shown.plan, shown)
        case BusinessCase():
            return business_facts.brief(shown)
        case CalibrationResult():
            return calibration_summary(shown)
    return study_facts.brief(shown)


def _of_plan(problem: Problem, result: Result, was_searched: bool) -> list[Paragraph]:
    plan, was_searched = result.plan, was_searched and not plan_facts.is_today(result)
    return [
        f"{problem.name}: {decision.purchase(problem, result)}",
        proof_facts.proofs(problem, result) if was_searched else None,
        *year_facts.by_year(problem, plan),
        plan_facts.costs(problem, result),
        plan_facts.trips(plan),
        plan_facts.drivers(problem, plan),
        plan_facts.chief_stations(problem, plan, MOST_STATIONS, "to_frame()"),
        proof_facts.how_found(result.run) if was_searched else None,
    ]
