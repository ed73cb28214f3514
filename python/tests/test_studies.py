"""`run`."""

import pytest
from numpy.testing import assert_allclose

import nonsmooth as ns


@pytest.fixture
def study(tmp_path):
    def write(rate, more=""):
        path = tmp_path / "study.toml"
        path.write_text(f'[ode]\nstates = ["x"]\nrhs = ["{rate}"]\ninitial = [1]\nend = 3\n{more}')
        return path

    return write


def test_a_report_is_a_dictionary(study):
    report = ns.run(study("-sign(x)"))
    assert [(own["kind"], own["formula"]) for own in report["events"]] == [("slide", "x")]
    assert_allclose([report["events"][0]["time"], *report["final"]], [1, 0], atol=1e-12)


def test_its_warnings_are_issued(study):
    with pytest.warns(ns.ResultWarning, match="atol"):
        ns.run(str(study("-x", "[solver]\natol = 10")))


def test_a_failure_holds_the_report_so_far(study):
    with pytest.raises(ns.Failure, match="blows up") as caught:
        ns.run(study("x^2"))
    assert_allclose(caught.value.time, 1, rtol=1e-8)
    assert caught.value.partial["states"] == ["x"]


def test_a_bad_study_names_its_line(study, tmp_path):
    with pytest.raises(ValueError, match="study.toml:3"):
        ns.run(study("-sgin(x)"))
    with pytest.raises(FileNotFoundError):
        ns.run(tmp_path / "none.toml")
