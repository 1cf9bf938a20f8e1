"""The model's axes and calendar."""

REGIONS = ("sw", "nw", "ma", "ea")
GEARS = ("ps", "pl", "gn", "ot")
SW, NW, MA, EA = range(4)
PS, PL, GN, OT = range(4)
FISHERIES = tuple(f"{region}_{gear}" for region in REGIONS for gear in GEARS)
MAIN_GEARS = (PS, PS, PL, GN)  # the gear of each region's main fishery

SIZES = 40  # bins of 2 cm, from 0
AGES = 24  # quarters; the last is a plus group
KNOTS_CM = (20, 30, 40, 50, 60, 70, 80)

FIRST_YEAR = 1950
RECDEV_YEARS = range(1985, 2013)
RANDOM_FROM = 2013  # the catch record has ended, and recruitment is drawn every quarter
PROJECTED_FROM = 2015


def step(year: int, quarter: int = 1) -> int:
    """The number of a quarter, counting from 0 for the first of 1950."""
    return 4 * (year - FIRST_YEAR) + quarter - 1
