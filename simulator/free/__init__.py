"""Free-ranging robots: they find their own way to each node, and avoid each other by ORCA."""
