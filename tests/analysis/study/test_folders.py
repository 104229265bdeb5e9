"""A folder serves one run at a time, and damage to it is mended or named."""

import json
import shutil

import numpy as np
import pytest

import lifetest as lt


def study(seed=1, replications=260):
    return lt.Study(
        replications=replications,
        seed=seed,
        truth="exponential(1)",
        schemes={"a": "complete(5)"},
        methods={"ML": {"intervals": ["wald"]}},
    )


@pytest.mark.parametrize("seed", [1, 2])
def test_a_folder_in_use_is_refused_and_then_free_again(tmp_path, seed):
    refusals = []

    def intrude(done):
        with pytest.raises(lt.LifetestError, match="in use by another run") as refusal:
            study(seed).run(tmp_path, workers=1)
        refusals.append(refusal)

    expected = study().run(workers=1).to_csv()
    assert study().run(tmp_path, workers=1, progress=intrude).to_csv() == expected
    assert len(refusals) == 2
    assert study().run(tmp_path, workers=1).to_csv() == expected


def test_no_damaged_byte_of_a_block_changes_a_number(tmp_path):
    expected = study(replications=3).run(tmp_path, workers=1).to_csv()
    (block,) = (tmp_path / "blocks").iterdir()
    sound, refused = block.read_bytes(), 0
    for place in range(0, len(sound), 5):
        block.write_bytes(sound[:place] + bytes([sound[place] ^ 0x29]) + sound[place + 1 :])
        try:
            assert lt.load(tmp_path).to_csv() == expected
        except lt.LifetestError:
            refused += 1
    assert refused > len(sound) / 10


def test_a_block_in_the_wrong_place_is_run_again(tmp_path):
    expected = study().run(tmp_path, workers=1).to_csv()
    shutil.copy(*sorted((tmp_path / "blocks").iterdir()))
    assert study().run(tmp_path, workers=1).to_csv() == expected


@pytest.mark.parametrize("key", ["truth", "replications", "quantities", "true", "points"])
def test_a_description_with_a_missing_key_is_refused_by_name(tmp_path, key):
    study(replications=3).run(tmp_path, workers=1)
    manifest = json.loads((tmp_path / "study.json").read_text())
    del manifest["cells"][0][key]
    (tmp_path / "study.json").write_text(json.dumps(manifest))
    for attempt in (lt.load, study(replications=3).run):
        with pytest.raises(lt.DataError, match=f"damaged: a cell has no {key}"):
            attempt(tmp_path)


THRESHOLD_STUDY = {
    "truth": "two_parameter_exponential(1, 2)",
    "schemes": {"I": "complete(8)"},
    "quantities": ["B10"],
    "replications": 260,
}


def test_a_folder_keeps_which_method_stood_in(tmp_path):
    study = lt.Study(**THRESHOLD_STUDY, methods={"ML": {"intervals": ["corrected"]}})
    with pytest.warns(lt.LifetestWarning, match="replications of ML.*integrated-likelihood"):
        study.run(tmp_path, workers=1)
    results = lt.load(tmp_path)
    for table in (results.table("coverage"), results.tables()[1], results.misses()):
        assert "integrated-likelihood ones, not corrected" in " ".join(table.notes)
    assert "integrated" not in " ".join(results.table("mse").notes)


@pytest.mark.filterwarnings("ignore::lifetest.LifetestWarning")
def test_limits_that_an_earlier_release_swapped_are_not_mixed_with_new_ones(tmp_path):
    study = lt.Study(**THRESHOLD_STUDY, methods={"ML": {"intervals": ["transformed"]}})
    right = study.run(tmp_path, workers=1).select(metric="length")
    blocks = sorted((tmp_path / "blocks").iterdir())
    for block in blocks:
        with np.load(block) as stored:
            arrays = {name: stored[name] for name in stored if name != "notes"}
        np.savez(block, **arrays | {"limits": 2 * arrays["limits"]})
    with pytest.warns(lt.LifetestWarning, match="finished by an earlier release"):
        (finished,) = study.run(tmp_path, workers=1).select(metric="length")
    assert finished["value"] == pytest.approx(2 * right[0]["value"])
    blocks[-1].unlink()
    assert study.run(tmp_path, workers=1).select(metric="length") == right
