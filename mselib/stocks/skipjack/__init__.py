"""Indian Ocean skipjack tuna, by quarter, region, gear and size, after Bentley and Adam (2015)."""

from mselib.stocks.skipjack.settings import SkipjackSettings
from mselib.stocks.stock import ShippedStock

STOCK = ShippedStock(
    name="skipjack",
    title="Indian Ocean skipjack tuna",
    settings=SkipjackSettings,
    fit_version=1,
    conditioning="conditioning:condition",
    model="model:Skipjack",
    study="skipjack",
)
