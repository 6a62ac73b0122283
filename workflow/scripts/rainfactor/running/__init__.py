"""What the Snakefile adds to a run as a whole: resuming, short errors, and which jobs skip the queue."""
