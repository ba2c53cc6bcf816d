"""Each module here is one story: `DISTRIBUTORS` it suits, its `ORDER` among them, and `play(stage)`."""
