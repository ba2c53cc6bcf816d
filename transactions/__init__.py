"""Wire formats and users' files. Imports nothing else of the project."""
