"""valetopt business"""

import click

import valetopt
from valetopt.cli import _options
from valetopt.cli._files import Files
from valetopt.facts.business_facts import brief
from valetopt.io.plan.reader import read_plan


@click.command()
@_options.problem
@_options.plan
@_options.path("--out", "FILE.xlsx", "Write the accounts of each site and year, as a workbook.")
def business(problem_path: str, plan_path: str, out: str | None) -> None:
    """Say what a plan earns, and whether it pays.

    It gives the accounts, the net present value, the payback, the subsidy that would make the plan
    pay, the valets' shifts and the CO2 avoided. The prices are those of [business].
    """
    files = Files(problem_path, [plan_path], (out, ".xlsx"))
    case = valetopt.business_case(files.problem, read_plan(plan_path, files.problem))
    with files.writing(lambda: brief(case)):
        if out is not None:
            from valetopt.report import write_business_case

            write_business_case(case, out)
