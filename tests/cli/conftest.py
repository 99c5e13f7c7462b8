import os

import pytest
from helpers.lines import Terminal


@pytest.fixture
def terminals():
    pair = Terminal(), Terminal()
    yield pair
    for terminal in pair:
        os.close(terminal.far_end)
        os.close(terminal.descriptor)
