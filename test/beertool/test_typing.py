"""A word that could be misread is refused, with what to type in its place."""

import pytest


@pytest.fixture
def numbered(prepared):
    prepared.put_record([dict(start=4096, size=1, name=b"#2"),
                         dict(start=4097, size=1, name=b"Second")],
                        hpa_start=4096)
    return prepared


def test_a_name_that_is_anothers_number_selects_neither(tool, numbered,
                                                        tmp_path):
    why = "give '#1' for the first, or '#02' for the second"
    tool.refuses(why, "remove", numbered, "#2")
    tool.refuses(why, "set", numbered, "#2", "--hidden")
    tool.refuses(why, "extract", numbered, "#2", tmp_path / "out")
    tool("remove", numbered, "#02")
    assert list(numbered.services()) == ["#2"]
    tool("remove", numbered, "#2")
    assert numbered.services() == {}


@pytest.mark.parametrize("name, plain_name", [
    ("Réparation".encode(), "Reparation"),
    ("Réparation".encode("latin-1"), "Reparation"),
    ("Re\u0301paration".encode(), "Reparation"),
    ("Große\u00a0Hilfe \u2013 2".encode(), "Grosse Hilfe - 2"),
    (b"Rescue\r", "Rescue"), ("\ufeffRescue".encode(), "Rescue")])
@pytest.mark.parametrize("locale", ["C", "C.UTF-8"])
def test_a_name_is_shown_in_ascii(tool, prepared, payload, name, plain_name,
                                  locale):
    tool.refuses(f"as in '{plain_name}'", "add", prepared, payload(), "--name",
                 name, env=dict(LC_ALL=locale))


def test_other_texts_are_shown_in_ascii_too(tool, stocked):
    disk = stocked()
    tool.refuses("'Cafe'", "set", disk, "S0", "--name", "Café")
    tool.refuses("'Cafe'", "set", disk, "--device-name", "Café")
    tool.refuses("'Cafe'", "ccm", disk, "--geometry", "1/1/1", "--model",
                 "Café")
    tool.refuses("printable ASCII\n", "set", disk, "S0", "--name", "救援")


@pytest.mark.parametrize("typed, right", [
    ("8MB", "8M"), ("8 mb", "8M"), ("8Mo", "8M"), ("2,5G", "2.5G"),
    ("2,5 GB", "2.5G"), (".5G", "0.5G"), ("+8M", "8M"), ("8 megabytes", "8M"),
    ("1,440K", "1440K or 1.440K"), ("1,474,560", "1474560")])
def test_a_size_is_shown_as_it_is_taken(tool, image, typed, right):
    disk = image()
    tool.refuses(f"; type {right}\n", "init", disk, "--grow", typed, status=2)
    for size in right.split(" or "):
        tool("init", disk, "--grow", size, "--dry-run")


@pytest.mark.parametrize("typed", ["7C00h", "7C00"])
def test_hexadecimal_is_shown_as_it_is_taken(tool, stocked, typed):
    tool.refuses("; type 0x7C00\n", "set", stocked(), "S0", "--load-address",
                 typed, status=2)
