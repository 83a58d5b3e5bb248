"""Who may ask what of the API, and the record of what they changed."""
