"""Who may drive where and when, down to the orders."""
