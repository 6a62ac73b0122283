"""What the Snakefile must know before any job runs: which stations, quarters and files there are.

Start with `project.Project`, which holds a plan for each stage. A plan's methods take a rule's wildcards, and return
its inputs, params or resources. `inventory` remembers what the input files' headers say.
"""
