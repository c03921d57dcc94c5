import signal

import pytest


@pytest.fixture(autouse=True, scope="session")
def false_bounds_fail_in_child_processes_too():
    """pyproject.toml has the same filter for this process."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONWARNINGS", "error:the lower bound:RuntimeWarning")
        yield


@pytest.fixture(autouse=True, scope="session")
def no_test_uses_the_users_cache():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VALETOPT_CACHE", "")
        yield


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_is_heard():
    """A shell's background job ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(autouse=True, scope="session")
def a_reports_building_order_is_never_short_of_time():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("valetopt.explanation.whole_plan.ORDER_SECONDS", 1e6)
        yield
