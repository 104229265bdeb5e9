"""Lists where the working tree answers generated cases otherwise than a release does.

    python tests/released/compare.py [COMMIT] [--cases 3000] [--seed 0] [--tolerance 1e-9]

The release is taken from git, and its answers are kept in build/answers, so it runs only once.
The exit status is 1 if any estimate, status, limit, seeded draw or message differs.
"""

import argparse
import collections
import io
import json
import math
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent.parent
LATEST = "60d6c47"

# Reads jobs, and writes a line of answers for each, with whichever lifetest is first on the path.
ANSWER = """
import json, sys, lifetest
from released.cases import answers_to, generate
assert lifetest.__file__.startswith(sys.argv[1]), lifetest.__file__
for job in json.load(sys.stdin):
    case = job.get("case") or generate(job["seed"], job["number"])
    print(json.dumps({"case": case, "answers": answers_to(case, job.get("sample"))}), flush=True)
"""


def run(tree, jobs):
    """Each job's case and answers, from the source in `tree`."""
    path = os.pathsep.join(map(str, [tree / "framework", tree / "plugins", ROOT / "tests"]))
    environment = os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", ANSWER, str(tree)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=environment, text=True, **pipes) as process:
        with process.stdin:
            json.dump(jobs, process.stdin)
        yield from map(json.loads, process.stdout)
    if process.returncode:
        sys.exit(f"The source in {tree} could not answer the cases.")


def recorded(commit, seed, count, folder):
    """The release's first `count` cases with its answers. Any that are missing are run now."""
    file = folder / f"{commit}-{seed}.jsonl"
    lines = file.read_text().splitlines()[:count] if file.exists() else []
    records = [json.loads(line) for line in lines]
    if len(records) == count:
        return records
    archive = ["git", "-C", ROOT, "archive", commit, "framework", "plugins"]
    source = subprocess.run(archive, check=True, stdout=subprocess.PIPE).stdout
    jobs = [{"seed": seed, "number": number} for number in range(len(records), count)]
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as tree, file.open("a") as out:
        with tarfile.open(fileobj=io.BytesIO(source)) as tar:
            tar.extractall(tree, filter="data")
        for record in run(Path(tree), jobs):
            print(json.dumps(record), file=out, flush=True)
            records.append(record)
    return records


def differences(old, new, tolerance, place=()):
    """Each place at which two answers differ, with what they hold there."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from differences(old.get(key), new.get(key), tolerance, (*place, key))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, tolerance, (*place, index))
    elif isinstance(old, float) and isinstance(new, float):
        both_nan = math.isnan(old) and math.isnan(new)
        if not (both_nan or math.isclose(old, new, rel_tol=tolerance)):
            yield place, old, new
    elif old != new:
        yield place, old, new


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit", nargs="?", default=LATEST)
    parser.add_argument("--cases", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--tolerance", type=float, default=1e-9, help="relative")
    parser.add_argument("--folder", type=Path, default=ROOT / "build" / "answers")
    options = parser.parse_args(arguments)

    records = recorded(options.commit, options.seed, options.cases, options.folder)
    jobs = [{"case": old["case"], "sample": old["answers"]["sample"]} for old in records]
    asked, changed = collections.Counter(), collections.Counter()
    for old, new in zip(records, run(ROOT, jobs), strict=True):
        asked.update((old["answers"] | new["answers"]).keys())
        # One line for each column of an answer, so that a new note cannot hide a changed number.
        first = {}
        for place, was, now in differences(old["answers"], new["answers"], options.tolerance):
            column = tuple(key for key in place if isinstance(key, str))
            first.setdefault(column, f"  {'/'.join(map(str, place))}: {was!r} is now {now!r}")
        if first:
            print(json.dumps(old["case"]), *first.values(), sep="\n", flush=True)
        changed.update({column[0] for column in first})

    for question, count in changed.items():
        print(f"{question}: {count} of {asked[question]} differ")
    print(f"{changed.total()} of {asked.total()} answers to {len(records)} cases differ.")
    return int(bool(changed))


if __name__ == "__main__":
    sys.exit(main())
