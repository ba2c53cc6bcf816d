"""Gas settlement: the daily forecast and backcast, and S1 to S3."""
