"""The synthetic archive that the shipped config runs."""
