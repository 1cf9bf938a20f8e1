"""A stock whose operating model is an assessment: Stock Synthesis's output, or ICES tables."""

from mselib.stocks.assessed.settings import AssessedSettings
from mselib.stocks.stock import ShippedStock

STOCK = ShippedStock(
    name="assessed",
    title="An assessed stock",
    settings=AssessedSettings,
    fit_version=1,
    conditioning="conditioning:condition",
    model="model:AssessedModel",
    diagnostics="diagnostics",
)
