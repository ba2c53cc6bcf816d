"""Who may use the console, its API and the portal."""
