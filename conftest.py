"""Fixtures for the tests and for the examples in docstrings."""

import os
import sys

import numpy as np
import pytest

import lti
import spectra

os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("QUEUELTI_JIT", "always")  # so that the path taken does not depend on timing


@pytest.fixture
def rng():
    return np.random.default_rng(2013)


@pytest.fixture(autouse=True)
def _docstring_examples(request, doctest_namespace):
    """Examples see the usual imports, and write their files in a scratch folder."""
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace.update(lti=lti, np=np, spectra=spectra)
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="module")
def cluster():
    """Two Dask worker processes on loopback, as the default scheduler."""
    from distributed import Client, LocalCluster

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as local, Client(local) as client:
        yield client
