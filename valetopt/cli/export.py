"""valetopt export"""

import click

from valetopt.cli import _options
from valetopt.cli._files import Files, announce
from valetopt.io.plan.export import export_plan
from valetopt.io.plan.reader import read_plan
from valetopt.io.plan.tables import TABLES
from valetopt.model.display import PlanTable


@click.command()
@_options.problem
@_options.plan
@_options.path(
    "--out",
    "FILE|FOLDER",
    "A .csv, .xlsx, .geojson or .gpkg file, or a folder for a CSV file of each table.",
    required=True,
)
@click.option(
    "--table",
    "tables",
    type=click.Choice(TABLES),
    multiple=True,
    help="Only this table; may be repeated.",
)
def export(problem_path: str, plan_path: str, out: str, tables: tuple[PlanTable, ...]) -> None:
    """Write a plan as CSV, Excel, GeoJSON or GeoPackage.

    Unless --table says otherwise, a .csv file has the stations, GeoJSON has stations and flows,
    a GeoPackage zones too, and a workbook or a folder every table but zones.
    """
    files = Files(problem_path, [plan_path])
    result = read_plan(plan_path, files.problem)
    announce(*export_plan(files.problem, result, out, tables=tables, keep=files.inputs))
