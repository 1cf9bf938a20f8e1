"""Rules that are written in R. They need R itself, and no R package."""
