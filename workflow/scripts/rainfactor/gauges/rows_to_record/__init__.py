"""One station's rows made into its record. `steps.make_record` calls the steps in this order:

1. `utc_rows`: each row once, on the UTC clock.
2. `reading_times`: when the gauge was read. `likeliest_terms` finds that for a gauge read a few times a day.
3. `interval_totals`: each depth over its interval, and the dry readings that have no row. A counter skips
   step 2, since each of its rises has its own interval.
4. `false_values`: impossible and stuck values become missing.
"""
