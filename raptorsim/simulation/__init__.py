"""An experiment and its frames. Knows nothing of files, threads or clusters."""
