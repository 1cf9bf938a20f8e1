"""Fits and samplers, which both procedures and conditioning use."""
