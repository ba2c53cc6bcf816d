"""What loading and applying a tariff can raise."""


class TariffError(ValueError):
    """A tariff file is wrong. The message names the file and key."""


class RatingError(ValueError):
    """A period cannot be priced. The message names the missing price or fact."""
