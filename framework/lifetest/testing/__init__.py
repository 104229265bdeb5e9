"""The contracts of components, as checks that their authors can run."""

from lifetest.testing.expect import CheckError
from lifetest.testing.runner import Check, check, checks, parametrize_with_checks

__all__ = ["Check", "CheckError", "check", "checks", "parametrize_with_checks"]
