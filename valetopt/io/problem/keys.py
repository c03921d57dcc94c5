"""The keys of problem.toml: what each takes, and what it means.

These types give both the reader's checks and the JSON Schema. The model checks the range of each
number, as it does for values given in Python. The keys that say how files are read are in
`source_keys`.
"""

from typing import Annotated, Required, TypedDict

from msgspec import Meta

from valetopt.io.problem.key_values import ByName, Queue, Sheet, Table, doc, wants
from valetopt.io.problem.source_keys import (
    AreasKeys,
    CandidatesKeys,
    ColumnsKeys,
    ExistingKeys,
    GridKeys,
    HomesKeys,
    ShapesKeys,
    TablesKeys,
    TravelKeys,
)
from valetopt.model.accounting import Accounting
from valetopt.model.business import Business, Objective, Valets
from valetopt.model.limits import Count, Limits
from valetopt.model.settings import Behaviour, Calibration, Charging, Choice, Costs, Distribution

FORMAT = 1

SETTINGS: dict[str, type] = {
    "costs": Costs,
    "charging": Charging,
    "limits": Limits,
    "choice": Choice,
    "valets": Valets,
    "business": Business,
    "accounting": Accounting,
    "calibration": Calibration,
}


StationCost = Annotated[float, doc("To open a station.")]
PileCost = Annotated[float, doc("For each added pile.")]
ChargeMinutes = Annotated[float, doc("The mean time at a pile.")]
ServiceScv = Annotated[float, doc("The squared variation of the times at a pile.")]
Tariff = Annotated[float, doc("What a customer pays for a kWh.")]
EnergyPrice = Annotated[float, doc("What the owner pays for a kWh.")]
GroupEnd = Annotated[
    float | ByName,
    wants("a number, or a table of label = number"),
    doc("A number for every group, or numbers by label for some."),
]


class UpkeepKeys(TypedDict, total=False):
    pile_upkeep: Annotated[float, doc("For each added pile, over the horizon. Not in the budget.")]
    pile_upkeep_a_year: Annotated[float, doc("With [horizon], in place of pile_upkeep.")]


class SizeKeys(TypedDict, total=False):
    min_piles: Annotated[float, doc("The fewest at a station.")]
    max_piles: Annotated[float, doc("The most at a station.")]
    kw: Annotated[float, doc("The power of one pile.")]


class TypeKeys(UpkeepKeys, SizeKeys, total=False):
    station_cost: StationCost
    pile_cost: PileCost
    charge_minutes: ChargeMinutes
    service_scv: ServiceScv
    tariff: Tariff
    energy_price: EnergyPrice
    queues: Annotated[bool, doc("Whether live drivers wait at a full station. By default they do.")]
    from_kw: Annotated[float, doc("The least power of an existing pile of this type.")]
    full_speed_kw: Annotated[float, doc("Below it, an existing pile's stay grows in proportion.")]


class CostsKeys(UpkeepKeys, total=False):
    station: StationCost
    pile: PileCost
    self_per_hour: Required[Annotated[float, doc("The value of an hour of a driver's time.")]]
    valet_per_hour: Required[Annotated[float, doc("The cost of an hour of a valet's time.")]]
    horizon_hours: Annotated[float, doc("The hours of use. Not with periods.")]
    currency: Annotated[str, doc("A label for people, such as USD.")]


class ChargingKeys(SizeKeys, total=False):
    minutes: ChargeMinutes
    queue: Annotated[Queue, wants("text in quotes", callable), doc("M/M/s, or one fast server.")]
    arrival_scv: Annotated[float, doc("The squared variation of the times between arrivals.")]
    service_scv: ServiceScv
    max_utilization: Annotated[float, doc("Of every station.")]


class DriverKeys(TypedDict, total=False):
    name: Required[str]
    share: Annotated[float, doc("Of each node's self rate. A column share_NAME overrides it.")]
    value_per_hour: Annotated[float, doc("By default, costs.self_per_hour.")]
    travel_factor: Annotated[float, doc("Multiplies the travel times of this kind.")]
    walks: Annotated[bool, doc("Whether its travel is that of [walking].")]
    lost_minutes: Annotated[ByName, doc("Types that it can use, and the minutes that it loses.")]
    whole_stay: Annotated[
        list[str], wants("a list of types in quotes"), doc("Types at which it loses all the stay.")
    ]
    give_up_minutes: Annotated[float, doc("The longest trip that it makes. By default, any.")]
    give_up_cost: Annotated[float, doc("By default, give_up_minutes at value_per_hour.")]
    spread_minutes: Annotated[float, doc("How far live drivers' tastes differ. By default, 0.")]
    price_minutes: Annotated[float, doc("That a live driver would spend to save a unit of money.")]


class GroupKeys(TypedDict, total=False):
    by: Annotated[
        str,
        doc(
            "A column of the sites. Each of its labels is a group. A limit with a "
            "coefficient may leave it out, to have all sites as one group."
        ),
    ]
    count: Required[Annotated[Count, doc("What is added up over a group.")]]
    at_most: GroupEnd
    at_least: GroupEnd
    coefficient: Annotated[str, doc("A column of the sites, whose numbers multiply the count.")]


class CoverageKeys(TypedDict, total=False):
    driver: Required[Annotated[str, doc("The kind whose charges are counted.")]]
    minutes: Required[Annotated[float, doc("Of travel, after the kind's travel_factor.")]]
    at_least: Required[Annotated[float, doc("The share that starts so near a usable station.")]]


class StageKeys(TypedDict, total=False):
    name: Annotated[str, doc("By default, its year.")]
    year: Annotated[float, doc("In which it begins. With [horizon], share and discount follow.")]
    evs: Annotated[float, doc("Its electric cars. With year, demand_factor follows.")]
    share: Annotated[float, doc("Of every period's hours, and of upkeep.")]
    discount: Annotated[float, doc("Multiplies what is built in this stage. By default, 1.")]
    demand_factor: Annotated[float, doc("Multiplies every rate. By default, 1.")]
    budget: Annotated[float, doc("Granted in this stage. What is not spent is kept.")]


class LimitsKeys(TypedDict, total=False):
    budget: Annotated[float, doc("On construction.")]
    max_stations: Annotated[float, doc("Existing ones included.")]
    max_wait_minutes: Annotated[float, doc("The mean wait, at every station in every period.")]
    groups: list[GroupKeys]
    coverage: list[CoverageKeys]


class ChoiceKeys(TypedDict, total=False):
    price: Required[Annotated[float, doc("Of a valet.")]]
    inconvenience_mean: Required[float]
    inconvenience_sd: Required[float]
    distribution: Annotated[Distribution, doc("Of inconvenience.")]


class ValetsKeys(TypedDict, total=False):
    travel_factor: Annotated[float, doc("2 for the way there and back. By default, 1.")]
    extra_minutes: Annotated[float, doc("Of each job: reaching the customer, and handing over.")]
    call_minutes: Annotated[float, doc("The longest mean wait for a valet. By default, 10.")]


class BusinessKeys(TypedDict, total=False):
    owner: Annotated[str, doc("Sites whose owner is another name are rivals'.")]
    objective: Annotated[Objective, doc("By default, cost. Profit is for live drivers.")]
    kwh_a_charge: Annotated[float, doc("By default, that of [arrivals].")]
    tariff: Tariff
    energy_price: EnergyPrice
    valet_fee: Annotated[float, doc("What a customer pays for a valet's job.")]


class AccountingKeys(TypedDict, total=False):
    years: Annotated[float, doc("That the hours stand for. By default, those of [horizon].")]
    discount_rate: Annotated[float, doc("By which the hours are discounted already.")]
    kwh_a_charge: Annotated[float, doc("Without [business]. By default, that of [arrivals].")]
    co2_kg_a_kwh: Annotated[float, doc("Avoided, net of the grid's. By default, a US mean.")]


class CalibrationKeys(TypedDict, total=False):
    error: Required[Annotated[float, doc("The mean error of a hidden station's utilization.")]]
    equal_error: Annotated[float, doc("The same, if every pile is taken to be used equally.")]
    stations: Annotated[float, doc("The number of stations that had a record.")]


class PeriodKeys(TypedDict, total=False):
    name: Required[str]
    hours: Annotated[float, doc("Of use in this period.")]
    hours_a_day: Annotated[float, doc("With [horizon], in place of hours.")]
    demand: Annotated[Table, doc("A table of id and the two rates.")]
    sheet: Sheet
    demand_factor: Annotated[float, doc("Multiplies the rates.")]
    driver_factors: Annotated[ByName, doc("Multiply the rates of the kinds of driver named.")]


class ArrivalsKeys(TypedDict, total=False):
    per_hour: Annotated[float, doc("Cars an hour, shared over the nodes by weight.")]
    valet_share: Annotated[float, doc("Of those cars. By default, none.")]
    evs: Annotated[float, doc("Electric cars. With the next four, in place of per_hour.")]
    km_a_day: Annotated[float, doc("That each car drives.")]
    kwh_a_km: Annotated[float, doc("That each car uses.")]
    public_share: Annotated[float, doc("Of that energy, charged in public.")]
    kwh_a_charge: Annotated[float, doc("Taken in one public charge.")]


class HorizonKeys(TypedDict, total=False):
    years: Required[Annotated[float, doc("Over which use and upkeep are counted.")]]
    discount_rate: Annotated[float, doc("A year, such as 0.035. By default, none.")]


class ProblemKeys(TypedDict, total=False):
    format: Annotated[float, Meta(extra_json_schema={"const": FORMAT})]
    name: Annotated[str, doc("By default, the folder's name.")]
    behaviour: Annotated[Behaviour, doc("Live drivers see the free piles; the default do not.")]
    demand: Annotated[Table, doc("The table of demand nodes. Paths are relative to this file.")]
    sites: Annotated[Table, doc("The table of candidate sites.")]
    existing: list[ExistingKeys]
    candidates: list[CandidatesKeys]
    grid: GridKeys
    homes: HomesKeys
    shapes: ShapesKeys
    areas: AreasKeys
    horizon: HorizonKeys
    crs: Annotated[str, doc("The projection of columns x and y, such as EPSG:2263.")]
    travel: Required[TravelKeys]
    walking: TravelKeys
    costs: Required[CostsKeys]
    charging: ChargingKeys
    limits: LimitsKeys
    choice: ChoiceKeys
    valets: ValetsKeys
    business: BusinessKeys
    accounting: AccountingKeys
    calibration: CalibrationKeys
    periods: list[PeriodKeys]
    stages: list[StageKeys]
    types: dict[str, TypeKeys]
    drivers: list[DriverKeys]
    arrivals: ArrivalsKeys
    columns: ColumnsKeys
    tables: TablesKeys


# A section needs at least one key of each of these sets.
ONE_OF: dict[type, list[tuple[str, ...]]] = {
    ProblemKeys: [("demand", "grid"), ("sites", "candidates", "existing")],
    PeriodKeys: [("hours", "hours_a_day")],
    ArrivalsKeys: [("per_hour", "evs", "km_a_day")],  # the stages may give the cars
    StageKeys: [("year", "name"), ("year", "share")],
    CandidatesKeys: [("file", "at")],
}
