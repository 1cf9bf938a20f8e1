"""Management procedures: one module for each paper or advisory body. None knows a stock."""

FAMILIES = ("ices", "lobster", "sbt", "skipjack", "standard")
"""A study names any `@rule` of these modules as "<module>.<Class>"."""
