import json

from tests.support.service import cli, summary


def test_a_state_keeps_its_mapping_until_it_is_reconfigured(tmp_path):
    def replay(number, *flags):
        (path := tmp_path / f"{number}.jsonl").write_text(json.dumps({"a": number, "b": number, "c": 0}))
        return "replay", path, "--state-dir", tmp_path / "state", *flags

    assert summary(*replay(1, "--fields", "src=a,dst=b", "--two-sided"))["nodes"] == 2
    assert summary(*replay(2))["nodes"] == 4
    said = cli(*replay(3, "--fields", "src=a,dst=c"), status=1).stderr
    assert "--fields src=a,dst=b --two-sided" in said and "--reconfigure" in said
    assert summary(*replay(3, "--fields", "src=a,dst=c", "--reconfigure"))["nodes"] == 6
    assert summary(*replay(4))["nodes"] == 7
