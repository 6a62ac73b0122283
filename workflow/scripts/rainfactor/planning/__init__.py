"""What the Snakefile must know before any job runs: which stations, quarters and files there are."""
