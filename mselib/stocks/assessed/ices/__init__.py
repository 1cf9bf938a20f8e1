"""Import an ICES stock from its tables."""
