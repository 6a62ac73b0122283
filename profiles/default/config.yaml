# Outputs are written whole or not at all, so what a killed run left unfinished is safe to redo.
rerun-incomplete: true
# The default scheduler solves an integer program each time a job ends, which gains nothing on jobs this alike.
scheduler: greedy
