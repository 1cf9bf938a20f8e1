"""Read and check a study file, and resolve it into models, procedures, runs and statistics."""
