import hbvm
import numpy as np
import pytest

KEPLER = "(u^2 + v^2)/2 - mu/sqrt(x^2 + y^2)"


@pytest.fixture(scope="session")
def kepler():
    """From (0.4, 0, 0, 2), its period is 2 pi."""
    return hbvm.hamiltonian(KEPLER, ["x", "y"], ["u", "v"], parameters={"mu": 1}, invariants={"L": "x*v - y*u"})


@pytest.fixture(scope="session")
def spring():
    return hbvm.hamiltonian("(p^2 + k*q^2)/2", "q", "p", parameters={"k": 1})


@pytest.fixture
def assert_near():
    def check(found, expected, ulps=64):
        """Within so many roundings of the largest expected value."""
        found, expected = np.asarray(found), np.asarray(expected)
        assert found.shape == expected.shape
        np.testing.assert_allclose(found, expected, rtol=0, atol=ulps * np.finfo(float).eps * abs(expected).max())

    return check
