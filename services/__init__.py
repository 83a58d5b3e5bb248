"""All network and process I/O."""
