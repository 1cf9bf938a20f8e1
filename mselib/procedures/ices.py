"""The advice rules of the International Council for the Exploration of the Sea."""

from mselib.procedures.ices_category_3 import Chr, Rb, Rfb
from mselib.procedures.ices_lengths import first_capture, mean_length, reference_length

__all__ = ["Chr", "Rb", "Rfb", "first_capture", "mean_length", "reference_length"]
