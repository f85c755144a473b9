"""Sources of paths: all that the engine knows of a channel."""
