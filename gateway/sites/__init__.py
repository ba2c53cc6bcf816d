"""The site catalogue, and each site's timeline."""
