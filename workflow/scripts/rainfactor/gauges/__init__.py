"""From gauge files to checked records. Start at `network.read_network`.

`records` takes one station's rows through `schedules` (when it was read), `intervals` (what each depth covers) and
`quality_control` (which values are rejected). `network` then settles `coordinates` and finds `outages`. A stored record
is later set against a product in `comparison`, and summed up in `quality_table`.
"""
