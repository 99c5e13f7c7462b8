import re
import signal

import pytest
import support  # noqa: F401 (it must choose the native module before anything imports it)
from hypothesis import HealthCheck, settings

from elision import _native
from elision.dna.pool.format1 import discovery

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A shell starts a background job with this signal ignored, and its children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
# So does nohup with this one.
if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)


def _is_named(item, pattern):
    return re.fullmatch(".*".join(map(re.escape, pattern.split("*"))), item.callspec.id)


def _mark_thorough_cases(cases):
    """Of a test with `quick(...)`, the cases that it does not name count as `thorough`."""
    mark = cases[0].get_closest_marker("quick")
    for pattern in mark.args if mark else ():
        assert any(_is_named(case, pattern) for case in cases), f"{cases[0].name}: no {pattern}"
    for case in cases if mark else ():
        if not any(_is_named(case, pattern) for pattern in mark.args):
            case.add_marker("thorough")


@pytest.hookimpl(wrapper=True)
def pytest_pycollect_makeitem():
    """Collection fails for a test function that has no case for CI."""
    cases = yield
    if isinstance(cases, list) and cases:
        _mark_thorough_cases(cases)
        is_quick = any(not case.get_closest_marker("thorough") for case in cases)
        assert is_quick, f"{cases[0].originalname} would never run in CI"
    return cases


@pytest.fixture(params=["portable", "avx2"])
def instruction_path(request):
    if request.param == "avx2" and not _native.has_avx2():
        pytest.skip("this processor has no AVX2")
    _native.use_avx2(request.param == "avx2")
    yield
    _native.use_avx2(True)


@pytest.fixture(params=["portable", "avx2", "avx512"])
def beam_path(request):
    if not {"avx2": _native.has_avx2(), "avx512": _native.has_avx512()}.get(request.param, True):
        pytest.skip(f"this processor has no {request.param}")
    _native.use_avx2(request.param != "portable")
    _native.use_avx512(request.param == "avx512")
    yield
    _native.use_avx2(True)
    _native.use_avx512(True)


@pytest.fixture
def quick_failures(monkeypatch):
    """Cuts short the dearest search for a manifest, which takes seconds wherever there is none."""
    monkeypatch.setattr(discovery, "_SAMPLE_CANDIDATES", 1 << 18)
