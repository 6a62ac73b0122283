"""Judging which stretches of a product are broken: an export's zeros, or other units."""
