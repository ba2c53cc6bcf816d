"""The weather that gas use follows."""

import sqlalchemy as sa

from gateway.store.tables import Big, metadata, required

# A gas day's mean, in hundredths of a degree Celsius. `serial` numbers the import that last changed it.
temperatures = sa.Table(
    "temperatures",
    metadata,
    sa.Column("heat_zone", sa.Text, primary_key=True),
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("forecast", sa.Boolean, primary_key=True),
    required("hundredths", Big),
    required("serial", Big),
)
