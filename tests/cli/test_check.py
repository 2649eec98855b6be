import json

import pytest

ENZYME = "species E = 2, S = 9, ES = 0; bind: E + S -> ES; E * S - ES"


@pytest.fixture
def check(tmp_path, command):
    def run(text, *options):
        (tmp_path / "m.ant").write_text(text)
        return command("check", tmp_path / "m.ant", *options)

    return run


def states(*conditions):
    start = '<start species="S" amount="9"/>'
    body = "".join(
        f'<state id="s{i}" condition="{text}">{start}</state>' for i, text in enumerate(conditions)
    )
    return f'//@ <switch xmlns="urn:ffs:switch" version="1">{body}</switch>\n{ENZYME}'


def test_the_report(check):
    code, out, _ = check(ENZYME)
    assert code == 0
    for line in ("3: E=2, S=9, ES=0", "E + ES = 2", "S + ES = 9", "[split]", "Can be sampled, given --from"):
        assert line in out


def test_json_and_the_fast_option(check):
    report = json.loads(
        check("species A = 2, B = 1; a: A => B; A; b: B => A; B; => A; 1", "--fast=a,b", "--json")[1]
    )
    assert (report["species"], report["pools"]) == ({"A_pool": 3}, {"A_pool": {"A": 1, "B": 1}})
    assert (report["version"], report["can_sample"], report["conserved"]) == (1, True, [])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("species X = 0; X => ; X", "No reaction can fire"),
        ("species X = 1; X => ; X * time", "The model depends on time"),
        (states("S > 1", "S > 2"), "The two states overlap"),
        (states("S > 20"), "The start of state 's0' does not meet"),
    ],
    ids=range(4),
)
def test_obstacles_to_sampling(check, text, reason):
    code, out, _ = check(text)
    assert code == 0
    assert f"Cannot be sampled. {reason}" in out


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("species X = 9; J: => X; ln(1 / X)", "'J' (at X = 9) is negative"),
        (states("Q > 1"), "'Q'"),
        ("", "empty"),
    ],
    ids=range(3),
)
def test_faults_end_with_one_message(check, text, cause):
    code, out, err = check(text)
    *notices, error = err.splitlines()
    assert (code, out) == (2, "")
    assert error.startswith("error: ") and cause in error
    assert all(line.startswith("IMPORTANT notice [") for line in notices)
