# Outputs are written whole or not at all, so what a killed run left unfinished is safe to redo.
rerun-incomplete: true
