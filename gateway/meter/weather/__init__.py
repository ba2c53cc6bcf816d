"""What a gas site uses at a temperature: its model, for estimates, forecasts and settlement."""
