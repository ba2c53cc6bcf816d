"""Whether a retailer may enrol sites: its checklist, and the tests that certify its software."""
