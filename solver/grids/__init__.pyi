from .grid import Faces as Faces
from .grid import Grid as Grid
from .grid import describe_shape as describe_shape
from .resampling import mirror as mirror
from .resampling import resample as resample
from .resampling import seam_warning as seam_warning
