"""Typed settings. They hold every default and generate the schema."""
