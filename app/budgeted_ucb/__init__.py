"""The decision service. Its public surface is the HTTP API and the command; modules are private."""
