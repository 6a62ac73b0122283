"""What the Snakefile adds to a run as a whole: its display and ending, resuming, upgrading and scheduling."""
