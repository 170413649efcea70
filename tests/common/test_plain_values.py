"""Plain values and arrays come back from their text exactly as they were."""

from collections import defaultdict, deque, namedtuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from common.plain_values import NotPlainError, TooLargeError, from_text, to_text

DTYPES = st.sampled_from(["?", "i1", "<u2", ">i8", "f2", "f4", "f8", "c16", "U3"]).map(np.dtype)
SHAPES = arrays.array_shapes(min_dims=0, min_side=0, max_side=3)
KEYS = st.one_of(st.none(), st.booleans(), st.integers(), st.text(st.characters()))
LEAVES = st.one_of(
    KEYS,
    st.floats(),
    st.integers(0, 2**128),
    arrays.arrays(DTYPES, SHAPES).map(np.transpose),
    DTYPES.flatmap(arrays.from_dtype),
)
VALUES = st.recursive(
    LEAVES,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.lists(inner, max_size=3).map(tuple)
        | st.dictionaries(KEYS | st.tuples(KEYS, KEYS), inner, max_size=3)
    ),
    max_leaves=8,
)


def spelled_out(value):
    """All that can be told of a value, in a form that compares, NaN too."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, dict):
        return dict, [spelled_out(pair) for pair in value.items()]
    if isinstance(value, list | tuple):
        return type(value), [spelled_out(part) for part in value]
    return type(value), repr(value)


@given(VALUES)
def test_a_value_comes_back_with_its_types_and_its_order(value):
    assert spelled_out(from_text(to_text(value, 10**6))) == spelled_out(value)


def test_an_array_that_comes_back_can_be_written_into():
    back = from_text(to_text(np.zeros(2), 100))
    back += 1
    assert back.tolist() == [1, 1]


def test_a_generator_goes_on_from_its_state():
    first, second = np.random.default_rng(1), np.random.default_rng(2)
    second.bit_generator.state = from_text(to_text(first.bit_generator.state, 1000))
    assert first.random() == second.random()


def test_the_text_stays_as_stored_states_have_it():
    row = [0.5, None]
    text = (
        '{"dict":[["q",{"array":["<i2",[1,2],"AQACAA=="]}],'
        '[{"tuple":[1]},{"list":[0.5,null]}],["row",{"same":1}]]}'
    )
    assert to_text({"q": np.array([[1, 2]], "<i2"), (1,): row, "row": row}, 1000) == text


@given(VALUES, st.sampled_from([[], {}, np.zeros(2)]))
def test_what_is_reached_twice_comes_back_as_one(other, shared):
    back = from_text(to_text({"q": [other, (shared,)], "other": other, "last": shared}, 10**6))
    assert back["last"] is back["q"][1][0]


@pytest.mark.parametrize("order", [list, reversed])
def test_a_view_of_an_array_that_is_kept_too_is_refused(order):
    table = from_text(to_text(np.zeros((2, 2)), 100))
    with pytest.raises(NotPlainError, match=r"keep its index, or a \.copy"):
        to_text(list(order([table, table[0]])), 1000)
    assert len(from_text(to_text([table[0], table[1]], 1000))) == 2


@pytest.mark.parametrize(
    ("value", "told"),
    [
        (deque(), "type deque"),
        (defaultdict(int), "type defaultdict"),
        (namedtuple("Pair", "a b")(1, 2), "type Pair"),
        ({1}, "type set"),
        (np.random.default_rng(0), "Keep its bit_generator.state"),
        (np.ma.zeros(1), "type MaskedArray"),
        (np.array([object()]), "dtype object"),
    ],
)
def test_what_would_not_come_back_is_refused_with_its_place(value, told):
    with pytest.raises(NotPlainError, match=told) as refusal:
        to_text({"a": [0, value]}, 1000)
    assert refusal.value.place == "['a'][1]"


def test_a_list_that_holds_itself_is_refused():
    looped = []
    looped.append(looped)
    with pytest.raises(NotPlainError, match="holds itself"):
        to_text(looped, 10**6)


@pytest.mark.parametrize(
    "value", [np.zeros(126), "x" * 1001, [0] * 126, np.broadcast_to(0.0, (10**6, 10**6))]
)
def test_too_much_is_refused_before_it_is_written(value):
    with pytest.raises(TooLargeError):
        to_text(value, 1000)
