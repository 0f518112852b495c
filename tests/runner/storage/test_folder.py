import json

from runner.storage.folder import invocations


def test_invocations_are_found_at_any_depth_in_order_of_time(tmp_path):
    def make(name, started):
        (tmp_path / name / "jobs").mkdir(parents=True)
        (tmp_path / name / "manifest.json").write_text(json.dumps({"started": started}))
        return tmp_path / name

    expected = [make("zebra", 1), make("2030-01-01/12-00", 2), make("apple", 3)]
    for hidden in ("apple/hydra/inner", "artifacts/copy", "backup/apple"):
        make(hidden, 0)
    (tmp_path / "backup/mlflow.db").touch()
    (tmp_path / "loop").symlink_to(tmp_path)
    assert invocations(tmp_path) == expected
    assert invocations(tmp_path / "apple") == invocations(tmp_path / "nowhere") == []
