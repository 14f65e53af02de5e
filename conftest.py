"""Settings shared by the tests and the doctests."""

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Give each worker whole files, but all the tests that share a Jupyter server to one."""
    for item in items:
        server = item.callspec.params.get("notebook") if hasattr(item, "callspec") else None
        item.add_marker(pytest.mark.xdist_group(server or item.nodeid.partition("::")[0]))
        if server == "voila" and not item.get_closest_marker("voila"):
            item.add_marker(pytest.mark.repeat)


@pytest.fixture(autouse=True)
def _doctests_write_to_a_scratch_folder(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
