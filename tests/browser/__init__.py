"""The console in headless Chromium, against one live plant."""
