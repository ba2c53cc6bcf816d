"""Bills, bill files and invoices."""
