"""The chain from gauge–product pairs to corrected steps."""
