from pathlib import Path

import attrs

import lifetest as lt


@attrs.frozen
class RigLog(lt.Reader):
    """A test rig's log, with a line such as "FAIL 112" or "STOP 900" for each unit."""

    name = "rig_log"
    suffixes = (".rig",)

    def read(self, path: Path) -> lt.Sample:
        events = [line.split() for line in path.read_text("utf-8").splitlines() if line.strip()]
        failed = [int(event == "FAIL") for event, _ in events]
        return lt.Sample([float(time) for _, time in events], failed, [1 - f for f in failed])
