"""From gauge files to checked records, in one line that `network.read_network` follows:

file ─ `readers.gauges` ─► rows ─ `rows_to_record` ─► record ─ `plausibility`, `axes`, `neighbours` ─► stored record

A stored record is later set against a product by `outages` and `comparison`, and summed up in `quality_table`.
"""
