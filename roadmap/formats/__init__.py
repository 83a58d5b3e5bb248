"""Layout files, in and out."""
