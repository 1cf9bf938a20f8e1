"""Write a finished study up: figures, tables and one HTML page."""
