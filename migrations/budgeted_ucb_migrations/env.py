"""Alembic's entry point. The caller supplies a connection that holds the schema lock."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], transactional_ddl=True)
context.run_migrations()
