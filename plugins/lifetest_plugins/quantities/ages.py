"""What the quantities of units that have already reached some age share."""

import attrs

import lifetest as lt


@attrs.frozen(kw_only=True)  # or "survival(1,000)" would be survival to 1, given 0
class FromAnAge(lt.NamedQuantity):
    """A quantity of all units, or of those that reached the age `given`."""

    given: float | None = lt.number(None)

    def spent(self, life: lt.Distribution) -> lt.Array | float:
        """The cumulative hazard that those units have outlived."""
        return 0.0 if self.given is None else life.cumulative_hazard(self.given)
