"""What `solve` and `evaluate` print: the paper's Table II, the proof, and each station."""

from valetopt.cli._terminal import table
from valetopt.io.printable import printable
from valetopt.model.result import Result
from valetopt.report import facts, words

_WORST_NODES = 5


def summary(name: str, result: Result) -> str:
    plan = result.plan
    findings = [f"{printable(name)}: {words.headline(plan)}", words.proof(result)]
    findings += filter(None, [words.valet_choice(plan)])
    parts = [
        "\n".join(findings),
        table(*facts.costs(plan)),
        table(*facts.trips(plan)),
        f"{table(*facts.stations(plan))}\n{facts.station_means(plan)}",
    ]
    if len(plan.hours) > 1:
        parts.append(table(*facts.periods(plan)))
    if len(plan.flows):
        parts.append(f"Worst-served demand:\n{table(*facts.worst_served(plan, _WORST_NODES))}")
    return "\n\n".join([*parts, words.how_found(result.run)])
