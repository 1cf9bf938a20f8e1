"""Readers of users' files. They return plain data, and know no model."""
