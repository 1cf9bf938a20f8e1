"""A user's own stock: a production or an age-structured model, conditioned on catch and indices."""

from mselib.stocks.generic.settings import GenericSettings
from mselib.stocks.stock import ShippedStock

STOCK = ShippedStock(
    name="generic",
    title="Your own stock",
    settings=GenericSettings,
    fit_version=1,
    conditioning="conditioning:condition",
    model="model:build",
    diagnostics="diagnostics",
)
