import pytest

import newsfuse
from tests.report.chains import sales


@pytest.fixture(scope="session")
def model():
    return newsfuse.fit(sales(), b=9, h=1, jobs=1)


@pytest.fixture(scope="session")
def report(model):
    return newsfuse.validation_report(model)


@pytest.fixture(scope="session")
def unscored_report():
    return newsfuse.validation_report(newsfuse.fit(sales(periods=1), b=9, h=1, jobs=1))
