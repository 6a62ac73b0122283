"""The files that the workflow writes and reads back."""
