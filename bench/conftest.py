"""Saved runs are shared, so they name the processor and not the machine or the checkout."""

import pytest


@pytest.hookimpl(optionalhook=True)
def pytest_benchmark_update_machine_info(config, machine_info):
    kept = {key: machine_info[key] for key in ("machine", "system", "python_version")}
    kept["cpu"] = {key: machine_info["cpu"].get(key) for key in ("brand_raw", "count")}
    machine_info.clear()
    machine_info.update(kept)


@pytest.hookimpl(optionalhook=True)
def pytest_benchmark_update_commit_info(config, commit_info):
    commit_info["project"] = "valetopt"
