import pytest

import newsfuse
from tests.report.chains import sales
from tests.report.mornings import morning_of, night


@pytest.fixture(scope="session")
def model():
    return newsfuse.fit(sales(), b=9, h=1, jobs=1)


@pytest.fixture(scope="session")
def report(model):
    return newsfuse.validation_report(model)


@pytest.fixture(scope="session")
def unscored_report():
    return newsfuse.validation_report(newsfuse.fit(sales(periods=1), b=9, h=1, jobs=1))


@pytest.fixture(scope="session")
def morning(model):
    return morning_of(model, **night())
