"""Scheduling. Jobs that take less time than a cluster needs to schedule them run beside Snakemake itself.

Group jobs would add up their run times, and lose all outputs when one fails.
"""

from typing import Any

from rainfactor.planning.project import Project

ALWAYS_QUICK = (
    "average_erosivity",
    "choose_windows",
    "compare_envelopes",
    "compare_methods",
    "fit_station",  # of one station: the batches of a large network have other rules
    "judge_points",
    "judge_quarter",
    "pool_stations",
    "read_points",
    "split_gauges",
    "tabulate_envelope",
    "tabulate_storms",
)
# What `Decoding.runtime` asks for, up to 50 million values in a quarter.
LEAST_DECODING_MINUTES = 5
DEFAULT_JOBS_PER_SECOND = 100


def quick_rules(project: Project) -> list[str]:
    """Daily temperature is quick to decode; hourly temperature of a large region is not."""
    snow = project.snow.decoding
    is_quick = all(snow.runtime(str(quarter)) <= LEAST_DECODING_MINUTES for quarter in snow.parts)
    return [*ALWAYS_QUICK, *(["decode_snow"] if is_quick else [])]


def drop_default_rate_limit(scheduler: Any) -> None:
    """No run comes near it, yet it makes the scheduler look at all ready jobs once a second for each job that ends."""
    limit = scheduler.job_rate_limiter
    if limit and (limit.max_jobs, limit.timespan) == (DEFAULT_JOBS_PER_SECOND, 1):
        scheduler.job_rate_limiter = None
