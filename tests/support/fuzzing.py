"""Damage for files, and what a parser may do about it."""

from hypothesis import strategies as st

_SNIPPETS = [
    *(bytes([byte]) for byte in b',;\t\n"()[]<>&#-.:/ 09e\x00\xff'),
    *(
        b"1e999",
        b"nan",
        b"-9900",
        b"99999999999999999999",
        b"24:00",
        b"02/30/2001",
        b"\xef\xbb\xbf",
    ),
    *("٣²".encode(), b"node [", b"</node>", b"true", b"[[", b"="),
]


@st.composite
def damaged(draw, samples):
    """One of the samples with a few stretches cut, doubled or overwritten."""
    data = draw(st.sampled_from(samples)).encode()
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, min(len(data), draw(st.sampled_from([300, 10**6])))))
        end = start + draw(st.sampled_from([0, 1, 2, 5, 40, 10**6]))
        patch = draw(
            st.sampled_from([b"", data[start:end] * 2, *_SNIPPETS]) | st.binary(max_size=4)
        )
        data = data[:start] + patch + data[end:]
    return data
