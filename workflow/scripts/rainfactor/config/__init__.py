"""Typed settings. They hold every default, and their docstrings are the reference.

Start with `model.Config`, whose sections are the other modules. `reference` writes the schema and config/README.md.
"""
