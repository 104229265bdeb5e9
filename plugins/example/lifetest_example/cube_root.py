import attrs
import numpy as np
from scipy.special import ndtri

import lifetest as lt


@attrs.frozen
class CubeRoot(lt.IntervalMethod):
    """Normal limits for the cube root of a quantity, which suit a failure rate."""

    name = "cube_root"

    def limits(
        self, fits: lt.FitBatch, quantity: lt.Quantity, level: float
    ) -> tuple[lt.Array, lt.Array]:
        root = np.cbrt(fits.estimate(quantity))
        margin = ndtri((1 + level) / 2) * fits.standard_error(quantity) / (3 * root**2)
        return (root - margin) ** 3, (root + margin) ** 3
