"""Management procedures, and the pieces that they share."""
