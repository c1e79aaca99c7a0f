"""What a result says of the cap on the gain, and the law's own state in a trace."""

import json

import numpy as np
import pytest

from ftc_consensus import ScenarioWarning, load, plan, read_run, simulate, sweep
from ftc_consensus.records.summary import summary
from rigs.simulated import ROOT, changed, first_zero, fleet, ftc

FIVE = fleet(
    [0, 1, 4, 6, 9],
    graph={"shape": "star"},
    protocol={"name": "linear"},
    simulation={"duration": 9},
)


def test_a_gain_under_the_cap_is_never_capped():
    result = simulate(changed(FIVE, protocol={"gain": 2})).result  # the cap is 1 / (5 · 0.1)
    assert (result.capped, result.uncapped_rate) == (0, None)
    assert "never binding" in summary(result)


@pytest.mark.parametrize(("gain", "rate"), [(5, 50), (10, 100), (100, 1000)])
def test_a_capped_result_says_so_and_gives_the_least_rate_that_would_do(gain, rate):
    keys = changed(FIVE, protocol={"gain": gain})
    result = simulate(keys).result
    assert result.capped > 0.95 and result.uncapped_rate == rate
    assert f"free of it at about {rate:,} Hz" in summary(result)
    quicker = [
        changed(keys, control={"rate": r}, simulation={"duration": 2}) for r in (rate, 0.9 * rate)
    ]
    free, nearly = sweep(quicker)
    assert free.capped == 0 and nearly.capped > 0.95


def test_with_a_delay_no_rate_may_do():
    slow = changed(FIVE, control={"max_delay": 0.1})
    assert simulate(changed(slow, protocol={"gain": 1.6})).result.uncapped_rate == 80
    result = simulate(changed(slow, protocol={"gain": 5})).result
    assert result.capped and result.uncapped_rate is None and "no control.rate" in summary(result)


def test_whole_robots_tell_of_it_too():
    keys = changed(FIVE, protocol={"gain": 10}, simulation={"faults": []})
    result = simulate(keys).result
    assert result.capped > 0.7 and result.uncapped_rate == 100


def test_theta_and_eta_follow_their_closed_forms():
    # For two robots V = Δ² is a damped cosine, and V' = −8θ. So is s, and |s|' = −η.
    protocol = {"name": "sliding", "rho": 2, "gamma": 0, "coupling": "per_axis"}
    keys = fleet(
        [[4, 0], [0, 0]],
        {"anchor": [[1, 0], [0, 0]]},
        protocol=protocol,
        control={"rate": 5000},
        simulation={"duration": 0.4},
    )
    trace = simulate(keys).trace

    def fall(lam, rho):
        omega = (rho - lam**2 / 4) ** 0.5
        assert trace.t[-1] < first_zero(lam, rho)
        return rho / omega * np.exp(-lam * trace.t / 2) * np.sin(omega * trace.t)

    np.testing.assert_allclose(trace.theta[:, 0, 0], fall(2, 16) / 8, atol=2e-3)
    np.testing.assert_allclose(trace.eta[:, 0, 0], 3 * fall(4, 10), atol=1e-2)
    assert not trace.theta[:, :, 1].any() and simulate(FIVE).trace.theta is None


def test_a_folder_from_before_these_has_none():
    run = read_run(ROOT / "test" / "data" / "run_format1")
    assert run.result.capped is run.trace.theta is run.trace.cap_ratio is None
    assert "gain cap" not in summary(run.result)


@pytest.mark.parametrize("call", [load, simulate, sweep, plan])
def test_python_gives_the_warnings_of_ftc_check(call, tmp_path):
    keys = fleet([0, 1], protocol={"rho": 0.5}, simulation={"delay": 0.05, "duration": 1})
    (tmp_path / "fleet.yaml").write_text(json.dumps(keys))
    printed = json.loads(ftc("check", tmp_path / "fleet.yaml", "--json").stdout)["warnings"]
    with pytest.warns(ScenarioWarning) as caught:
        call(tmp_path / "fleet.yaml")
    ours = [each for each in caught if each.category is ScenarioWarning]
    assert [str(each.message) for each in ours] == [f"fleet: {text}" for text in printed]
    assert len(ours) == 2 and {each.filename for each in ours} == {__file__}
