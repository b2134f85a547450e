"""SciPy's own tests of `linprog`, on ours."""

import fejer
import pytest

hosts = pytest.importorskip("scipy.optimize.tests.test_linprog")

DIFFERENCES = {
    "test_callback": "it wants a callback to be refused, and ours is called",
    "test_integrality_without_highs": "it wants integers to be relaxed with a warning, and we refuse them",
    "test_maxiter": "it wants three steps to be too few",
}


@pytest.mark.filterwarnings("ignore")
class TestTheHostsOwn(hosts.TestLinprogHiGHSSimplexDual):
    @pytest.fixture(autouse=True)
    def on_ours(self, request, monkeypatch):
        monkeypatch.setattr(hosts, "linprog", fejer.linprog)
        monkeypatch.setattr("scipy.optimize.linprog", fejer.linprog)
        if reason := DIFFERENCES.get(request.node.name):
            request.applymarker(pytest.mark.xfail(reason=reason))

    def test_zero_column_2(self):
        self.method = "highs"  # under the other names the host skips it, for a fault of HiGHS
        super().test_zero_column_2()
