import pytest
from fuzz_targets import SAMPLES
from hypothesis import given, settings
from hypothesis import strategies as st


@st.composite
def mutated(draw, samples):
    data = bytearray(draw(st.sampled_from(samples)))
    for _ in range(draw(st.integers(1, 6))):
        at, length = (
            draw(st.integers(0, len(data))),
            draw(st.sampled_from([0, 1, 1, 7, 200, 10**6])),
        )
        kind = draw(st.sampled_from(["flip", "flip", "splice", "repeat"]))
        if kind == "flip" and at < len(data):
            data[at] ^= 1 << draw(st.integers(0, 7))
        elif kind == "splice":
            data[at : at + length] = draw(
                st.binary(max_size=8) | st.sampled_from([b"\n", b"\n@", b"\n>", b"\n+\n"])
            )
        else:
            data[at:at] = data[at : at + length]
    return bytes(data)


@pytest.mark.usefixtures("quick_failures")
@pytest.mark.parametrize("target", SAMPLES, ids=lambda target: target.__name__)
@settings(max_examples=120)
@given(data=st.data())
def test_mutated_input_is_refused_or_read_rightly(target, data):
    target(data.draw(mutated(SAMPLES[target])))
