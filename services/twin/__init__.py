"""The twin in MongoDB."""
