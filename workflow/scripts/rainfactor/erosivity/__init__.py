"""Storms, EI30 and what is derived from them."""
