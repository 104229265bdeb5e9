import attrs
import numpy as np

import lifetest as lt


@attrs.frozen
class Humidity(lt.Relation):
    """Life is proportional to (RH / (100 − RH))^exponent (Klinger, 1991)."""

    name = "humidity"
    example = "-1.5, reference=60"
    exponent: lt.Array = lt.coefficient()

    def log_life(self, stress: lt.Array) -> lt.Array:
        return self.exponent * np.log(stress / (100 - stress))
