import shutil

import pytest


@pytest.fixture(scope="session", autouse=True)
def installation():
    if not shutil.which("opp_run"):
        pytest.fail("OMNeT++ is not on the PATH: run `source setenv` in its folder", pytrace=False)
