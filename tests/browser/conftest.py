import os

import pytest
from playwright.sync_api import expect

from tests.browser import driver

expect.set_options(timeout=driver.PATIENCE * 1000)


@pytest.fixture(scope="module")
def browser():
    if driver.find_browser() is None:
        reason = "Chromium was not found. Put it on the PATH, or set INPUTLAB_BROWSER to its path."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with driver.chromium() as browser:
        yield browser
