"""Commands shorten a listing that would fill the screen."""

import lifetest as lt


def test_read_shows_only_the_ends_of_a_long_record(cli, tmp_path):
    lt.save(lt.Sample(range(1, 151)), tmp_path / "long.json")
    assert "first and last of 150 rows" in str(cli("read", str(tmp_path / "long.json")))


def test_predict_shows_only_a_few_of_many_survivors(cli, tmp_path):
    lt.save(lt.Sample([5, 9], [3, 0], [0, 200]), tmp_path / "field.json")
    output = cli("predict", str(tmp_path / "field.json"), "-d", "exponential", "--plug-in")
    assert "a few of the 200 survivors" in str(output)
