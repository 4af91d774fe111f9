import numpy as np
import pytest

from monitor.simulator.model import Model
from tests.support.command import woolwatch


def test_the_plant_is_the_same_however_its_times_are_asked_for():
    times = 1_800_000_000 + 60.0 * np.arange(3000)
    model = Model(origin=times[0], seed=7)
    np.testing.assert_array_equal(model.values("L2", times)[2500:2501], model.values("L2", times[2500:2501]))
    assert not np.array_equal(model.values("L2", times), Model(origin=times[0], seed=8).values("L2", times))


@pytest.mark.slow
def test_a_simulated_record_has_shifts_tests_and_explained_exceedances(tmp_path):
    woolwatch("simulate", tmp_path, "--days", 6, "--until", "2026-05-12 06:00")
    config = tmp_path / "plant.toml"
    shifts = woolwatch("shifts", "--json", "-c", config).json()
    assert [shift["simulated"] for shift in shifts] == [True] * 6 * 3 * 3
    assert "stack-test" in shifts[-1]["estimated_by"]["voc"]
    causes = {one["cause"] for one in woolwatch("exceedances", "--json", "-c", config).json()}
    assert causes == {"control-equipment"}


def test_a_real_plants_folder_is_left_alone(tmp_path):
    (tmp_path / "plant.toml").write_text("[site]")
    assert "not simulated" in woolwatch("simulate", tmp_path, "--days", 1, code=2).err
    assert (tmp_path / "plant.toml").read_text() == "[site]"
