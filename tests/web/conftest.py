import pytest
from running_server import Server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("data")) as started:
        yield started


@pytest.fixture
def open_tab(browser):
    from browsing import tabs

    with tabs(browser) as open_tab:
        yield open_tab
