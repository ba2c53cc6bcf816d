"""What staff write: notices to retailers, and letters to a discontinued retailer's customers."""
