"""Tables, queries and engines: the only package that knows SQL or a dialect."""
