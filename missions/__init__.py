"""From a mission, or its tree, to the next task."""
