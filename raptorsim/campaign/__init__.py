"""Running many frames: threads, Dask and checkpoints."""
