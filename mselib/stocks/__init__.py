"""Operating models: one folder a stock."""
