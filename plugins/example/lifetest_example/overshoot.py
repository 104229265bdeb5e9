import attrs

import lifetest as lt


@attrs.frozen
class Overshoot(lt.Metric):
    """The share of the estimates that lie above the truth."""

    name = "overshoot"

    def terms(self, estimates: lt.Array, truth: lt.Array) -> lt.Array:
        return estimates > truth
