"""Pickles of every public class, as a release wrote them, still load."""

import base64
import inspect
import io
import json
import pickle
from importlib import import_module

import numpy as np
import pytest
from golden import pickles
from support import GOLDEN

import elision

STORED = [
    json.loads(line)
    for path in sorted(GOLDEN.glob("pickles-*"))
    for line in path.read_text().splitlines()
]
# They have no objects of their own.
ABSTRACT = {"Channel", "Code", "Exchange", "ListCode"}
# They hold data that is on its way, and refuse to be pickled.
UNSTORABLE = {"PacketDecoder", "StreamDecoder", "StreamEncoder"}


def loaded(stored):
    return pickle.loads(base64.b64decode(stored[1]))


def includes(now, then):
    """Reports may gain fields."""
    if isinstance(then, dict):
        return all(includes(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(includes, now, then))
    return now == then


def test_every_public_class_has_a_stored_pickle():
    public = {
        name
        for module in (elision, elision.channels)
        for name in module.__all__
        if inspect.isclass(getattr(module, name))
    }
    assert public - ABSTRACT - UNSTORABLE <= {stored[0] for stored in STORED}


@pytest.mark.parametrize("name", sorted(UNSTORABLE))
def test_what_has_no_stored_form_says_so(name):
    with pytest.raises(TypeError, match="cannot be pickled"):
        pickle.dumps(getattr(elision, name)())


@pytest.mark.parametrize("stored", [s for s in STORED if s[2] is not None], ids=lambda s: s[0])
def test_a_stored_result_has_its_class_and_contents(stored):
    value = loaded(stored)
    assert type(value) is getattr(elision, stored[0])
    assert includes(pickles.contents(value), stored[2])


def test_stored_codes_channels_and_options_equal_new_ones():
    stored = [loaded(one) for one in STORED if one[2] is None]
    assert all(value in stored for value in pickles.packet_encoders())
    for value in pickles.all_definitions():
        if isinstance(value, elision.Fingerprint):
            word = np.array([1, 0, 1, 1])
            olds = [one for one in stored if isinstance(one, elision.Fingerprint)]
            assert {old(word) for old in olds} == {value(word)}
        else:
            assert stored.count(value) >= 2


def test_new_pickles_name_only_public_modules(tmp_path):
    named = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(module)
            return super().find_class(module, name)

    for value in [*pickles.all_definitions(), *pickles.all_results(tmp_path)]:
        Recorder(io.BytesIO(pickle.dumps(value))).load()
    assert {module for module in named if "elision" in module} == {"elision", "elision.channels"}


def test_a_module_that_never_was_is_still_not_found():
    with pytest.raises(ModuleNotFoundError):
        import_module("elision.pool.nothing")


def test_stored_options_still_write_pools():
    for options in (loaded(stored) for stored in STORED if stored[0] == "PoolOptions"):
        assert elision.decode_pool(elision.encode_pool(b"data", options)) == b"data"
