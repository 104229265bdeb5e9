"""Quantities and settings in their rarer forms, and the mistakes in them that are refused."""

import re

import numpy as np
import pytest

import lifetest as lt
from lifetest.core.quantities.exceedance import exceedance
from lifetest.core.quantities.parsing import as_quantity
from lifetest.core.specs.settings import as_generator, as_number, as_removals
from lifetest.core.specs.spec import MAX_LENGTH, parse


def test_fit_at_a_time_is_the_hazard_in_a_billion_units_of_time():
    life = lt.distribution("weibull(2, 1000)")
    assert as_quantity("FIT(500)", type(life))(life) == pytest.approx(1e9 * 2 * 500 / 1000**2)


def test_two_groups_of_one_model_are_a_strength_and_a_stress():
    life = lt.distribution("accelerated(exponential(1), group=factor(stress=1, strength=3))")
    assert as_quantity("stress_strength", type(life))(life) == pytest.approx(3 / (3 + 1))


def test_a_system_needs_no_more_components_than_it_has():
    family = lt.Distribution.named("exponential")
    with pytest.raises(lt.SpecError, match="from 1 to 2"):
        exceedance(family, family, needed=3, components=2)


@pytest.mark.parametrize(
    ("quantity", "message"),
    [
        ("survival(1,000)", "Write survival(t, given=...), with no commas"),
        ("stress_strength(1, needed=1)", "or for a system"),
        ("stress_strength", "needs a truth with both strength and stress"),
        (lambda life: [1, 2], "must give one number"),
    ],
)
def test_a_mistaken_quantity_is_refused(quantity, message):
    family = lt.Distribution.named("exponential")
    with pytest.raises(lt.SpecError, match=re.escape(message)):
        as_quantity(quantity, family).at(family, np.ones((3, 1)))


def test_a_setting_may_be_an_array_of_no_axes_or_a_lone_count():
    assert as_number("time", np.array(2.5)) == 2.5
    assert as_removals("removals", 4) == (4,)


def test_a_mistaken_seed_or_spec_is_refused():
    with pytest.raises(lt.SpecError, match="seed must be a whole number"):
        as_generator(-1)
    with pytest.raises(lt.SpecError, match="is not a literal"):
        parse("linex(-c)")
    with pytest.raises(lt.SpecError, match="at most 1,000,000 characters"):
        parse("x" * (MAX_LENGTH + 1))
