"""The closed loop, which knows no stock."""
