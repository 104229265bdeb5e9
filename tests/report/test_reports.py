"""What a report says, and that it stands alone."""

import re

import pytest

import lifetest as lt

DATA = lt.scheme("type2(40, 8)").simulate("weibull(2, 100)", seed=1)
SEALS = "Test Hours,Status,Stuks\n112,F,1\n208,F,1\n305,F,1\n448,F,1\n655,F,1\n900,S,17\n"


def test_a_report_opens_with_the_answer(tmp_path):
    fit = lt.fit(DATA, "weibull")
    lt.report.write(
        fit, page := tmp_path / "a.html", title="<Pumps>", quantities="B10", side="lower"
    )
    text = page.read_text("utf-8")
    assert re.search(
        rf"&lt;Pumps&gt;</h1>\n.*10% of units fail is.*at least {fit.bound('B10', 'lower'):.4g}",
        text,
    )
    assert text.index("<img") < text.index("<table") < text.index("Diagnostics")


@pytest.mark.parametrize(
    ("arguments", "status", "images", "text"),
    [
        ("fit carriers_s1 -d two_parameter_exponential --bootstrap 99", 0, 9, r"--seed \d+"),
        ("fit turbochargers -d lomax", 1, 9, "Warning.*no finite maximum"),
        ("bayes aircon_s3 -d exponential --seed 4", 0, 8, "--seed 4"),
        ("compare aircon -d NH,weibull", 0, 6, "time,failed,removed"),
    ],
)
def test_reports_are_self_contained(cli, tmp_path, arguments, status, images, text):
    assert cli(*arguments.split(), "--report", tmp_path / "r.html")[0] == status
    page = (tmp_path / "r.html").read_text("utf-8")
    assert re.findall(r'(?:src|href)="(\w+):', page) == ["data"] * images
    assert re.search(text, page)


@pytest.mark.parametrize("text", ["5", "5+ 7+ 9+", "0 1 2 4"])
def test_a_report_without_an_estimate_still_shows_the_data(cli, tmp_path, text):
    (file := tmp_path / "data.txt").write_text(text)
    assert cli("fit", file, "-d", "weibull", "--report", tmp_path / "r.html")[0] == 1
    assert (tmp_path / "r.html").read_text("utf-8").count("<img") == 3
    assert cli("fit", file, "-d", "weibull", "--report", file)[0] == 2
    assert file.read_text() == text


def test_a_report_is_for_a_customer(cli, tmp_path):
    (source := tmp_path / "seals.csv").write_text(SEALS, "utf-8")
    with pytest.warns(lt.LifetestWarning):
        data = lt.read(source)
    with pytest.warns(lt.LifetestWarning) as caught:
        lt.read(source)
    fit, path = lt.fit(data, "weibull"), tmp_path / "report.html"
    lt.report.write(fit, path, author="<QA>", date="2024-05-06", warnings=[str(caught[0].message)])
    text = re.sub(
        r'<style>.*?</style>|src="[^"]*"|<details>.*', "", path.read_text("utf-8"), flags=re.S
    )
    assert "&lt;QA&gt;, 2024-05-06" in text
    assert "might count units" in text
    assert not re.search("--[a-z]|removed|withdrawn|e\\+0", text)
    low, high = fit.interval("B10", method="corrected")
    assert f"from {low:.4g} to {high:.4g} hours" in text
    assert text.count(f">{low:.4g}<") == 2  # in the results, and among the percentiles
    out = cli(
        "fit",
        source,
        "-d",
        "weibull",
        "--quantity",
        "Stuks",
        "-e",
        "B10",
        "--plot",
        tmp_path / "a.svg",
    )[1]
    limits = lt.fit(lt.read(source, quantity="Stuks"), "weibull").interval(
        "B10", method="corrected"
    )
    assert "B10 {:.5g} to {:.5g}".format(*limits) in " ".join(out.split())
