import re
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

sys.path.insert(0, str(Path(str(workflow.current_basedir)).parent / "workflow/scripts"))

from rainfactor import paths
from rainfactor.config.model import load_config
from rainfactor.core.errors import InputError
from rainfactor.core.timeline import SEASONS, Quarter
from rainfactor.demo.planned import demo_files
from rainfactor.planning.project import Project
from rainfactor.readers.sources import files_of
from rainfactor.running.startup import shorten_input_errors, shorten_interrupt
from rainfactor.running.startup import refuse_deep_nesting

logger.addFilter(shorten_input_errors)
sys.excepthook = shorten_interrupt
if workflow.modifier.path_modifier.replace_prefix("results/") != "results/":
    raise WorkflowError("rainfactor writes to results/ only. Use it as a module without prefix or replace_prefix.")
try:
    # A config given with --configfile stands alone, so that nothing of the demo leaks into it.
    if not workflow.overwrite_configfiles:
        refuse_deep_nesting(Path("config/config.yaml"))
        workflow.configfile("config/config.yaml")
    CONFIG = load_config(config)
    PROJECT = Project(CONFIG, demo_files(CONFIG))
except InputError as error:
    raise WorkflowError(error) from None
PLAN = PROJECT.calibration


def one_of(names):
    """A wildcard constraint. With no names it matches nothing."""
    return "|".join(re.escape(name) for name in names) or "(?!)"


def growing(amount):
    """A resource that doubles on each retry. `amount` is a number, or a function of the wildcards."""
    return lambda wildcards, attempt: int(amount(wildcards) if callable(amount) else amount) * 2 ** (attempt - 1)


wildcard_constraints:
    product=one_of(CONFIG.products),
    method=one_of(CONFIG.method_names),
    season=one_of(SEASONS),
    quarter=r"\d{4}_Q[1-4]",
    year=r"\d{4}",
    station=r"[^/]+",
