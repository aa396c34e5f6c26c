import re

import pytest

from robust import InputError
from robust.runs.loading import load
from tests.studies import STUDY, edit

BASE = 'include = "base.toml"\n'


def test_later_files_win_and_tables_are_merged(folder):
    folder.write("a.toml", BASE + "seed = 1\nnetwork.supply_degC = 70\nnetwork.return_degC = 30")
    folder.write("b.toml", 'include = "./base.toml"\nseed = 2\nnetwork.return_degC = 31')
    study = folder.read('include = ["a.toml", "b.toml"]\nseed = 3\nplants.base.base_ratio = 0.5')
    assert (study.seed, study.network.supply_degC, study.network.return_degC) == (3, 70, 31)
    assert (study.plants["base"].base_ratio, study.plants["pump"].type) == (0.5, "heat-pump")
    assert set(folder.file.hashes) == {"a.toml", "b.toml", "base.toml"}


def test_an_override_names_the_include_and_replaces_a_table(folder):
    overrides = {"include": "base.toml", "days": {"mild": "2021-04-01"}}
    assert list(folder.read('include = "absent.toml"', overrides).days) == ["mild"]


def test_a_table_of_another_kind_starts_afresh(folder):
    level = "uncertainty.prices.level_EUR_per_MWh = "
    folder.write("a.toml", BASE + level + '{ distribution = "normal", sd = 5 }')
    study = folder.read(
        f'include = "a.toml"\nplants.base.type = "heat-pump"\n{level}'
        '{ distribution = "discrete", values = [1, 2] }'
    )
    assert study.plants["base"] == study.plants["pump"]
    assert study.uncertainty.prices.level_EUR_per_MWh.sd is None


def test_another_file_keeps_the_other_keys_with_a_warning(folder):
    study = folder.read(BASE + 'series.demand.file = "new.csv"\nseries.prices.file = "p.csv"')
    assert study.series.demand.unit == "kW"
    (warning,) = folder.warnings
    assert warning.startswith("study.toml, series.demand.file: is read with the unit given for")


def test_paths_are_relative_to_the_file_that_names_them(folder):
    folder.write("a/b/base.toml", STUDY + '[pyomo]\nconstraints = "own.py:add"\nipopt = "ipopt"')
    folder.write("a/a.toml", "include = 'b\\base.toml'\nseries.prices.file = '../c/p.xlsx#DK1'")
    study = folder.read('include = "a/a.toml"', {"series.weather.file": "w.csv"})
    assert (study.network.pipes, study.network.nodes) == ("a/b/pipes.csv", "a/b/nodes.csv")
    assert (study.series.prices.file, study.series.weather.file) == ("c/p.xlsx#DK1", "w.csv")
    assert (study.pyomo.constraints, study.pyomo.ipopt) == ("a/b/own.py:add", "ipopt")


def test_a_path_leads_out_of_a_linked_folder_as_on_disk(folder):
    folder.write("far/plant/a.toml", 'series.prices.file = "../prices.csv"')
    (folder.path / "link").symlink_to(folder.path / "far/plant")
    study = folder.read('include = ["base.toml", "link/a.toml"]')
    assert (folder.path / study.series.prices.file).resolve().parent.name == "far"


@pytest.mark.parametrize(
    ("included", "message"),
    [
        ('include = "../bsae.toml"', 'sub/a.toml, include: there is no file "../bsae.toml". Did'),
        ('include = "../sub/a.toml"', 'sub/a.toml, include: "../sub/a.toml" includes itself.'),
        ('include = "../study.toml"', "itself (study.toml → sub/a.toml → study.toml)"),
        ("include = 3", "sub/a.toml, include: must be a file"),
        ("seed =", "sub/a.toml: is not valid TOML"),
        ("network.suply_degC = 3", "sub/a.toml, network.suply_degC: is not a key."),
        ("plants.new.base_ratio = 1", "sub/a.toml, plants.new: needs a type."),
        ("series.hot_water.unit = 'kW'", "sub/a.toml, series.hot_water.file: is missing."),
    ],
)
def test_a_mistake_names_the_file_that_has_it(folder, included, message):
    folder.write("sub/a.toml", included)
    with pytest.raises(InputError, match=re.escape(message)):
        folder.read('include = ["base.toml", "sub/a.toml"]\nnetwork.supply_degC = 60')


def test_an_overridden_key_is_not_blamed_on_an_included_file(folder):
    with pytest.raises(InputError, match=r"^study.toml, network.supply_degC: .* --set\.$"):
        folder.read(BASE, {"network.supply_degC": 330})


def test_files_of_one_name_are_told_apart_and_a_change_is_noticed(study):
    outer = study.parents[1] / "study.toml"
    outer.write_text(
        'include = "study/study.toml"\nseries.hot_water = { file = "demand.csv", unit = "W" }'
    )
    outer.with_name("demand.csv").write_text(study.with_name("demand.csv").read_text() + "\n")
    loaded = load(outer)
    assert loaded.hashes["demand.csv"] != loaded.hashes["study/demand.csv"]

    edit(study, "study.toml", "seed = 0", "seed = 0  # a comment")
    assert load(outer).fingerprint() != loaded.fingerprint()
    edit(study, "study.toml", "2021-01-12", "2022-01-12")
    with pytest.raises(InputError, match=r"^study/study.toml, days.cold: 2022-01-12 is not"):
        load(outer)
