"""Runs migrations inside the transaction that `gateway.store.schema` opened."""

from alembic import context

from gateway.store.schema import all_tables

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=all_tables(),
    transactional_ddl=True,
    render_as_batch=True,
)
with context.begin_transaction():
    context.run_migrations()
