"""A test of fit as a study's method."""

from lifetest.analysis.study.keys import Settings
from lifetest.analysis.study.runner import StudyMethod

TEST_KEYS: tuple[str, ...] = ("statistic", "null")


def testing_from(settings: Settings, key: str, level: float, arm_count: int) -> StudyMethod:
    """Return the test that the settings describe."""
    raise NotImplementedError
