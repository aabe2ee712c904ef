"""The command line."""

import re

import pytest

from support.build import TOP

COMMANDS = set("""init create add list extract remove set verify backup restore
               move destroy ccm rollback boot""".split())


@pytest.mark.parametrize("args", [["--help"], ["-h"]])
def test_help_names_every_command_within_80_columns(tool, args):
    text = tool(*args)
    assert set(re.findall(r"^beertool (\w+) \[?DISK", text, re.M)) == COMMANDS
    assert max(map(len, text.splitlines())) < 80


@pytest.mark.parametrize("line, why", [
    ("frob", "unknown command"), ("init", "usage:"), ("add f", "usage:"),
    ("add --name A", "usage:"), ("init --grow", "--grow needs a value"),
    ("list extra", "too many"), ("list --frob", "unknown option '--frob'"),
    ("list -x", "unknown option '-x'"), ("list --hidden", "does not take"),
    ("init --grow 1M --reserve 1M", "exclude"), ("list -f iso", "raw, qcow2"),
    ("list --sector-size 520", "512, 1024"),
    ("add f --name A --vendor-id 0x10000", "0 to 65535"),
    ("add f --name A --load-address 7c00", "takes a number"),
    ("add f --name A --load-sectors -1", "takes a number"),
    ("add f --name A --bootable --drive-b", "exclude"),
    ("init --grow 99999999999999999999", "too large"),
    ("init --grow 8388608T", "too large"),
    *((f"init --grow={size}", "takes a size") for size in
      ["", "0", "-1M", "M", "1X", "32MB", "1.5", "1.M", "1e3", "0x10"])])
def test_wrong_usage_gives_status_2(tool, prepared, line, why):
    command, *rest = line.split()
    tool.refuses(why, command, prepared, *rest, status=2)


def options_of(tool, command):
    text = tool(command, "--help")
    assert max(map(len, text.splitlines())) < 80
    assert f"Example:\n    beertool {command} " in text
    return re.findall(r"^  (?:-\w, )?--(?:\[no-\])?([\w-]+)", text, re.M)


def test_the_manuals_name_every_command_and_option(plain, program):
    page = TOP / "tools/beertool/beertool.8"
    assert program("groff", "-man", "-ww", "-z", page) == ""
    words = {f"--{option}" for command in COMMANDS
             for option in options_of(plain, command)} | COMMANDS
    assert len(words) > 50
    for text in (page.read_text().replace("\\-", "-"),
                 (TOP / "docs/beertool-reference.md").read_text()):
        assert words <= set(re.findall(r"[\w-]+", re.sub(r"\\f.", "", text)))


def test_the_version_is_the_projects(tool):
    assert tool("--version") == "beertool " + (TOP / "VERSION").read_text()


@pytest.mark.parametrize("line, expected", [
    ("re", ["restore", "remove"]), ("add DISK f --no-b", ["--no-bootable"]),
    ("list --format qc", ["qcow2", "qcow"]), ("list DISK --j", ["--json"]),
    ("remove -n DISK ", ["A\\ \\$b", "Two"]), ("set DISK t", ["Two"]),
    ("extract -f raw DISK A", ["A\\ \\$b"]), ("add DISK f --size ", []),
    ("add DISK f --kind l", ["linux"]), ("boot DISK --once t", ["Two"])])
def test_bash_completes_commands_options_and_names(plain, prepared, program,
                                                   line, expected):
    prepared.put_record([dict(start=4096, size=1, name=b"A $b"),
                         dict(start=4097, size=1, name=b"Two")],
                        hpa_start=4096)
    words = line.replace("DISK", str(prepared.path)).split(" ")
    assert program("bash", "-c", """
        . "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _beertool 2>&-
        for word in "${COMPREPLY[@]}"; do echo "$word"; done""",
                   TOP / "tools/beertool/beertool.bash", plain.path,
                   *words).splitlines() == expected


def test_no_command_is_wrong_usage(tool):
    assert tool.run().returncode == 2


def test_a_path_may_start_with_a_dash(tool, prepared, tmp_path):
    (tmp_path / "-d").symlink_to(prepared)
    assert "No services" in tool("list", "--", "-d", cwd=tmp_path)


def test_messages_quote_no_control_characters(tool):
    result = tool.run("list", b"caf\xc3\xa9\x1b[2J\xc2\x9b\xff",
                      env=dict(LC_ALL="C.UTF-8"))
    assert "cannot open café?[2J???:" in result.stderr.decode()


def test_output_that_is_lost_is_an_error(tool, prepared):
    result = tool.run("list", prepared,
                      under=["sh", "-c", '"$0" "$@" >/dev/full'])
    assert result.returncode == 1
    assert b"standard output" in result.stderr
