"""The array type that all packages share.

Comments give an array's axes in brackets: "by [step, member]" has a row for each step and a column
for each member (one draw of the uncertain inputs).
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
