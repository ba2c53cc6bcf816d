"""One module for each part of the console. Each registers its routes when it is imported."""
