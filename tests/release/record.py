"""Writes a release's fixtures. Run it only with that release installed, from outside a checkout:

python CHECKOUT/tests/release/record.py
"""

import inspect
import json

from cases import (
    FIXTURES,
    LATER_STUDIES,
    OPTIONS,
    later_problems,
    live_problems,
    live_study,
    register,
    town,
)
from surface import arguments, commands, documented, members, public_names

import valetopt as vo

FOLDER = FIXTURES / vo.__version__


def names():
    for name, thing in public_names():
        entry = {}
        if inspect.isroutine(thing) or documented(thing, "Parameters"):
            entry["arguments"] = arguments(thing)
        if inspect.isclass(thing):
            entry["bases"] = [base.__name__ for base in thing.__mro__[1:] if base is not object]
            entry["bases"] = [base for base in entry["bases"] if base != "Frozen"]
            entry["attributes"] = members(thing)
            entry["unpacks"] = list(getattr(thing, "_fields", ()))
            methods = ((a, getattr(thing, a, None)) for a in entry["attributes"])
            entry["methods"] = {a: arguments(m) for a, m in methods if inspect.isfunction(m)}
        yield name, {key: value for key, value in entry.items() if value}


def write_lines(name, entries):
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries)
    (FOLDER / name).write_text(f"{{\n{lines}\n}}\n")


def write_plans():
    def write(name, result, problem):
        vo.write_plan(result, FOLDER / "plans" / f"{name}.json", problem)

    changed = {f"register-{kw}-kw-on-old": register("F:fast", kw) for kw in (300, 900)}
    for name, problem in (later_problems() | changed).items():
        write(name, vo.solve(problem, **OPTIONS), problem)
    write("no-problem", vo.solve(town(), **OPTIONS), None)
    write("evaluate", vo.evaluate(town(), [2, 1, 3], bound=True, **OPTIONS), town())
    write("today", vo.evaluate(register(), **OPTIONS), register())


def write_live():
    """Write what 0.3.0 added, and return the table of its study."""
    for name, problem in live_problems().items():
        result = (vo.evaluate if name == "rush" else vo.solve)(problem, **OPTIONS)
        vo.write_plan(result, FOLDER / "plans" / f"{name}.json", problem)
    return "live", live_study(checkpoint=FOLDER / "checkpoints" / "live").table()


if __name__ == "__main__":
    for folder in ("plans", "checkpoints"):
        (FOLDER / folder).mkdir(parents=True)
    write_lines("names.json", names())
    write_lines("commands.json", commands())
    write_plans()
    vo.write_problem(town(), FOLDER / "problems" / "town")
    tables = [
        (name, study(checkpoint=FOLDER / "checkpoints" / name).table())
        for name, study in LATER_STUDIES.items()
    ]
    write_lines("tables.json", [*tables, write_live()])
