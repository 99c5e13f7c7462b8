import pytest
import support  # noqa: F401 (it must choose the native module before anything imports it)
from hypothesis import HealthCheck, settings

from elision import _native

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=["portable", "avx2"])
def instruction_path(request):
    if request.param == "avx2" and not _native.has_avx2():
        pytest.skip("this processor has no AVX2")
    _native.use_avx2(request.param == "avx2")
    yield
    _native.use_avx2(True)
