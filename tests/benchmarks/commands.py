"""Every command that has a size, at a usual one and at ten times that, under caps. Linux only."""

import os
import resource
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from field import records
from timing import row

import lifetest as lt

MOST_SECONDS, MOST_BYTES = 120, 3 * 2**30
STRESS, CAUSES = "-d 'accelerated(weibull, stress=power)'", "-d 'competing(a=weibull, b=weibull)'"
COMMANDS = {
    "fit": "fit field.json -d weibull --interval corrected -e B10",
    "fit, bootstrap": "fit field.json -d weibull --bootstrap 200",
    "fit, report": "fit field.json -d weibull --report report.html",
    "fit, inspections, bootstrap": "fit inspected.json -d weibull --bootstrap 200",
    "fit, stress, bootstrap": f"fit stress.json {STRESS} --bootstrap 200",
    "fit, causes, bootstrap": f"fit causes.json {CAUSES} --bootstrap 200",
    "fit, billions, report": "fit billions.json -d weibull --bootstrap 200 --report report.html",
    "bayes": "bayes field.json -d weibull",
    "bayes, inspections": "bayes inspected.json -d weibull",
    "bayes, stress": f"bayes stress.json {STRESS}",
    "compare": "compare field.json",
    "compare, inspections": "compare inspected.json",
    "compare, billions": "compare billions.json -d weibull -d lognormal --bootstrap 200",
    "predict": "predict field.json -d weibull --all",
    "forecast": "forecast field.json -d weibull --horizon 10",
    "simulate": "simulate -d 'weibull(2, 1)' --scheme 'complete({n})'",
    "plan": "plan -d 'weibull(2, 1)' --n {planned} --failures 20",
    "study": "study study.toml --out study --workers 1 --replications {n}",
}
STUDY = """
truth = "weibull(2, 1)"
schemes.a = "type2(50, 30)"
methods.ML = { intervals = ["profile"] }
methods.Bayes = { sampler = "importance" }
"""


def write_inputs(folder, n):
    samples = {name: sample for name, _, sample in records(n)}
    rng = np.random.default_rng(1)
    life, step = 100 * rng.weibull(1.5, n), rng.uniform(10, 30, n)
    found = step * np.minimum(np.ceil(life / step), 6)
    for name, sample in {
        "field": samples["suspensions"],
        "stress": samples["three stresses"],
        "causes": samples["causes"],
        "inspected": lt.Sample(found, life < found, since=found - step),
        "billions": lt.Sample([10, 20, 30], [n * 10**6] * 3, [0, 0, n * 10**6]),
    }.items():
        lt.save(sample, folder / f"{name}.json")
    (folder / "study.toml").write_text(STUDY)


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS))


def cost(command, folder, n):
    """Processor seconds and peak megabytes, start-up included; infinite if the command fails."""
    words = shlex.split(command.format(n=n, planned=n // 25))
    quiet = {"stdout": subprocess.DEVNULL, "cwd": folder, "preexec_fn": cap}
    with subprocess.Popen([sys.executable, "-m", "lifetest", *words], **quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
    return np.inf if status else usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def run(names=COMMANDS):
    with tempfile.TemporaryDirectory() as usual, tempfile.TemporaryDirectory() as tenfold:
        places = {1000: Path(usual), 10_000: Path(tenfold)}
        for n, folder in places.items():
            write_inputs(folder, n)
        for name in names:
            (small, _), (large, peak) = (cost(COMMANDS[name], f, n) for n, f in places.items())
            detail = f"{large:.1f} s, {peak:.0f} MB"
            yield row(f"{name}: ten times the size", large / small, detail, at_most=15)
