"""Import a run of Stock Synthesis."""
