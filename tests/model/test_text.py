import pytest
from hypothesis import given
from hypothesis import strategies as st

from ems.model.errors import InputError
from ems.model.text import decode

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_text_as_editors_save_it(encoding, end):
    assert decode(f"Küche{end}5 €{end}".encode(encoding)) == "Küche\n5 €\n"


def test_a_stray_byte_spoils_nothing_and_another_code_page_is_warned_of(caplog):
    assert decode("Spüler ".encode() + b"caf\xe9") == "Spüler café" and not caplog.text
    decode("Посудомойка".encode("cp1251"))
    assert "save it as UTF-8" in caplog.text


def test_marks_between_joined_files_and_padding_are_dropped():
    assert decode("a\n".encode("utf-8-sig") * 2 + b"\x1a") == "a\na\n"


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (b"PK\x03\x04", "Excel"),
        (b"\x1f\x8b\x08", "unpack"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        ("abc".encode("utf-16")[:-1], "UTF-16 but is damaged"),
    ],
)
def test_what_is_not_text_is_named(raw, message):
    with pytest.raises(InputError, match=message):
        decode(raw)


@given(st.binary())
def test_any_bytes_give_clean_text_or_a_message(raw):
    try:
        text = decode(raw)
    except InputError:
        return
    assert not set(text) & set("\0\r\ufeff")
