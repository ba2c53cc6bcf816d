"""Each module here adds its pages to the portal."""
