from rainfactor.api.calibration import Calibration as Calibration
from rainfactor.api.calibration import calibrate as calibrate
from rainfactor.api.calls import DataWarning as DataWarning
from rainfactor.api.erosivity import r_factor as r_factor
from rainfactor.api.erosivity import storms as storms
from rainfactor.api.gauges import read_gauges as read_gauges
from rainfactor.api.rasters import open_rasters as open_rasters
from rainfactor.api.results import open_best as open_best
from rainfactor.api.results import open_corrected as open_corrected
from rainfactor.api.results import open_maps as open_maps
from rainfactor.core.errors import InputError as InputError

__version__: str
