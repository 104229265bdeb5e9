import attrs
import numpy as np

import lifetest as lt


@attrs.frozen
class Greenwood(lt.Statistic):
    """The sum of the squared gaps that the failures leave in the fitted cdf."""

    name = "greenwood"
    tail = "upper"

    def value(self, sample: lt.Sample, life: lt.Distribution) -> float:
        gaps = np.diff(life.cdf(sample.failure_times), prepend=0)
        return float(gaps @ gaps)
