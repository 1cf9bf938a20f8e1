"""South African west coast rock lobster: an emulation of Johnston and Butterworth's (2007) five models."""

from mselib.stocks.lobster.settings import LobsterSettings
from mselib.stocks.stock import ShippedStock

STOCK = ShippedStock(
    name="lobster",
    title="West coast rock lobster",
    settings=LobsterSettings,
    fit_version=1,
    conditioning="conditioning:condition",
    model="model:Lobster",
    study="lobster-2007",
)
