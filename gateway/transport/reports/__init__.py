"""The reports of a retailer's `/reports` folder, made when they are asked for."""
