"""The HTTP layer: routes, request bodies, problem replies, access and metrics."""
