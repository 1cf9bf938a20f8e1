"""Run a study's stages as notebooks, doing only what is not yet stored."""
