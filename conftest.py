"""The examples in docstrings write files, so each runs in a folder of its own."""

import pytest

# Each of these can be imported only on its own system, and has no examples.
collect_ignore = ["src/elision/files/system"]


@pytest.fixture(autouse=True)
def _examples_run_in_an_empty_folder(request):
    if isinstance(request.node, pytest.DoctestItem):
        folder = request.getfixturevalue("tmp_path")
        request.getfixturevalue("monkeypatch").chdir(folder)
