"""Southern bluefin tuna: an age-structured model of the form that the CCSBT used in 2003-2005."""

from mselib.stocks.sbt.settings import BluefinSettings
from mselib.stocks.stock import ShippedStock

STOCK = ShippedStock(
    name="sbt",
    title="Southern bluefin tuna",
    settings=BluefinSettings,
    fit_version=1,
    conditioning="conditioning:condition",
    model="model:Bluefin",
    study="sbt-2005",
)
