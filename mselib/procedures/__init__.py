"""Management procedures: one module for each paper or advisory body. None knows a stock."""

FAMILIES = (
    "standard",
    "ices",
    "noaa",
    "iotc",
    "iccat",
    "new_zealand",
    "dlmtool",
    "lengths",
    "sbt",
    "lobster",
    "skipjack",
)
"""A study names any `@rule` of these modules as "<module>.<Class>"."""
