"""The roadmap graph, vehicle geometry on it, layout formats and roadmap generation."""
