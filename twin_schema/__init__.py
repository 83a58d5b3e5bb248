"""The twin's entities and a plant's settings."""
