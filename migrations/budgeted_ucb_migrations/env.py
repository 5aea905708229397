"""Alembic's entry point. The caller supplies a connection that holds the schema lock."""

from alembic import context

given = context.config.attributes
context.configure(
    connection=given["connection"],
    version_table=given["version_table"],
    version_table_schema=given["schema"],
    transactional_ddl=True,
)
context.run_migrations()
