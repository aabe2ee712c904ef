"""`make run`, and its choice of an accelerator."""

import re

import pytest

from ship.project import refusal, succeed, users_environment
from support.terminal import in_terminal


def test_make_run_shows_memtest_running_after_one_key(shipped, rescue_disk):
    with in_terminal("make", "run", cwd=shipped / "clone",
                     env=users_environment()) as terminal:
        terminal.expect("Accelerator: TCG (from ACCEL=). To quit QEMU, press"
                        " Ctrl-A and then X. Select boot device")
        terminal.expect("Run diagnostics")
        assert re.search(rb"Services.*\w\.Rescue", terminal.text())
        key, = re.findall(rb"(\w)\.Memtest86", terminal.text())
        terminal.type(key.decode())
        terminal.expect("Memtest86+ v")
        terminal.expect("Address test")


def test_make_run_rescue_ends_in_the_rescue_with_no_key(shipped, rescue_disk):
    with in_terminal("make", "run-rescue", cwd=shipped / "clone",
                     env=users_environment()) as terminal:
        terminal.expect("rescue:~#")
        before, _, after = terminal.text().partition(b"reason:failed-boots")
        assert before.count(b"/vmlinuz'notfound") == 2
        assert b"failedtoboottoomanytimes" in after and b"broken" in after


@pytest.mark.parametrize("flags, device, override, name, why", [
    ("fpu vmx sse", "kvm", "", "kvm", "ACCEL=tcg emulates"),
    ("fpu svm", "kvm", "", "kvm", "ACCEL=tcg emulates"),
    ("fpu hypervisor", "kvm", "", "tcg", "neither vmx nor svm"),
    ("fpu svm_lock", "kvm", "", "tcg", "neither vmx nor svm"),
    ("fpu vmx", "absent", "", "tcg", "there is no"),
    ("fpu vmx", ".", "", "tcg", "cannot open"),
    ("fpu vmx", "kvm", "tcg", "tcg", "from ACCEL="),
    ("fpu", "absent", "kvm", "kvm", "from ACCEL=")])
def test_kvm_is_taken_only_with_hardware_behind_it(tmp_path, flags, device,
                                                   override, name, why):
    (tmp_path / "cpuinfo").write_text(f"processor\t: 0\nflags\t\t: {flags}\n")
    (tmp_path / "kvm").touch()
    chosen, message = succeed(
        "scripts/accelerator", tmp_path / "cpuinfo", tmp_path / device,
        ACCEL=override).splitlines()
    assert chosen == name
    assert message.startswith(f"Accelerator: {name.upper()} (")
    assert why in message


def test_unknown_accelerator_is_refused_with_the_choices():
    assert "give ACCEL=kvm or ACCEL=tcg" in refusal(
        "scripts/run", "COPYING", "COPYING", ACCEL="fast")
