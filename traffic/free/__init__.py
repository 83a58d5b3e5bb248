"""The policy `free`: robots get goals and avoid each other by themselves. The gate is off."""
