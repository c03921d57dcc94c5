"""A firm so small, and with so many piles, that its accounts can be worked out by hand.

In an hour four drivers and two valets set out. Today the drivers go to a rival 3 minutes away, and
the valets to our station at 8. A new station at 2 minutes takes them all. Nobody waits.
"""

import valetopt as vo

KEYS = """
demand = "demand.csv"
sites = "sites.csv"
[travel]
matrix = "travel.csv"
[horizon]
years = 2
discount_rate = 0.25
[costs]
station = 10000
pile = 1000
pile_upkeep_a_year = 100
self_per_hour = 10
valet_per_hour = 20
currency = "EUR"
[charging]
minutes = 30
max_piles = 50
[[periods]]
name = "day"
hours_a_day = 10
[valets]
travel_factor = 2
extra_minutes = 14
[accounting]
co2_kg_a_kwh = 1.5
[business]
owner = "us"
kwh_a_charge = 20
tariff = 0.4
energy_price = 0.25
valet_fee = 25
"""
SITES = "id,existing_piles,owner,tariff\nrival,50,them,0.6\nold,50,us,0.5\nnew,0,,\n"
TRAVEL = "id,rival,old,new\nhome,3,8,2\n"
BUILT = [50, 50, 50]


def firm(folder, keys=KEYS, sites=SITES, travel=TRAVEL):
    (folder / "demand.csv").write_text("id,self_per_hour,valet_per_hour\nhome,4,2\n")
    (folder / "travel.csv").write_text(travel)
    (folder / "sites.csv").write_text(sites)
    (folder / "problem.toml").write_text(keys)
    return vo.read_problem(folder)


def case_of(problem, piles=BUILT):
    """Return the result for these piles, and its business case."""
    result = vo.evaluate(problem, piles, iterations=0, threads=1)
    return result, vo.business_case(problem, result)
