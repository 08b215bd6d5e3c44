import pytest

import newsfuse
from newsfuse.forecasting.parameters import MECHANISMS, Parameters, current, using
from tests.simulated import sales


def test_every_mechanism_can_be_switched_off_at_once():
    table = sales(stores=3, days=60)
    with using(Parameters().without(*MECHANISMS)):
        bare = newsfuse.forecast(table, periods=2)["mean"]
    usual = newsfuse.forecast(table, periods=2)["mean"]
    assert current() == Parameters()
    assert not bare.equals(usual)
    assert bare.sum() == pytest.approx(usual.sum(), rel=0.2)


def test_values_out_of_bounds_and_unknown_mechanisms_are_refused():
    with pytest.raises(ValueError, match="outlier_bound must be from 1"):
        Parameters(outlier_bound=0.5)
    with pytest.raises(ValueError, match="no mechanism trends; there are"):
        Parameters().without("trends")
