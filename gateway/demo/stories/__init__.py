"""Each module here is one story, which `show` lists under its distributor."""
