"""Reads people's text files and tables, however they were saved."""
