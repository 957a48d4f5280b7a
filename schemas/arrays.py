"""Names for array types. Wherever an array has a path axis, that axis is the last."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Numbers = Floats | float
