"""The built-in readers. Between the two, a file's content decides, whatever its suffix."""

import lifetest as lt
from lifetest_plugins.readers.text import Text
from lifetest_plugins.readers.workbook import Workbook

READERS: list[type[lt.Reader]] = [Text, Workbook]
