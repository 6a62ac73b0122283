"""All that surrounds the jobs of a run.

`provenance` records what each result was made from, and `internals` makes Snakemake go by that. `revisions` tells which
figures an update moved. `progress` and `ending` speak to the user, and `locks` lets a killed run resume.
"""
