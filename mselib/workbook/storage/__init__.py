"""The output folder: its files, the hashes that key them, and opening them again."""
