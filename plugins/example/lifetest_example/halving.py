import attrs
import numpy as np

import lifetest as lt


@attrs.frozen
class Halving(lt.Scheme):
    """Withdraw half the survivors at `time`, and stop at `deadline`."""

    name = "halving"
    n: int = lt.count()
    time: float = lt.instant()
    deadline: float = lt.instant()

    def withdraw(self, test: lt.Moment) -> lt.Array:
        half = np.where(test.at_failure, 0, test.alive // 2)
        return test.stop_if(test.past(self.deadline), otherwise=half)
