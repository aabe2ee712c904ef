"""Images in QEMU's formats, and raw disks that only look like them."""

import resource

import pytest

from beertool.judges import as_raw, check_user_area, install
from support.images import digest


@pytest.mark.parametrize("kind, options", [
    ("qcow2", "compat=0.10"), ("qcow", ""), ("qed", ""), ("vmdk", ""),
    ("vdi", ""), ("vhdx", "block_size=1M"), ("vpc", ""),
    ("vpc", "subformat=fixed"), ("parallels", "")])
def test_each_format_takes_a_service(tool, tmp_path, program, payload, kind,
                                     options):
    path, file = tmp_path / "disk.img", payload(5120)
    program("qemu-img", "create", "-f", kind,
            *(["-o", options] if options else []), path, "4M")
    if kind in ("qcow2", "qed"):
        tool("init", path, "--grow", "1M")
    else:
        tool.refuses("use --reserve", "init", path, "--grow", "1M")
        tool("init", path, "--reserve", "1M")
    tool("add", path, file, "--name", "A")
    assert as_raw(path, kind).services() == {"A": file.read_bytes()}


@pytest.mark.parametrize("kind, table", [
    ("raw", "gpt"), ("qcow2", "gpt"), ("raw", "logical")])
def test_the_user_area_is_sound_after_each_command(tool, image, program,
                                                   payload, tmp_path, kind,
                                                   table):
    path, backup = tmp_path / "disk.img", tmp_path / "backup"
    program("qemu-img", "convert", "-O", kind, install(image(12288), table),
            path)
    for command, *args in [
            ("init", "--reserve", "1M"), ("add", payload(9999), "--name", "A"),
            ("set", "A", "--hidden"), ("set", "--hpa-start", 9000),
            ("extract", "A", tmp_path / "a"), ("backup", backup),
            ("remove", "A"), ("destroy",), ("restore", backup, "--grow", "2M"),
            ("move",), ("verify",), ("destroy", "--shrink")]:
        if command == "move":
            program("qemu-img", "resize", "-f", kind, path, "+3M")
        tool(command, path, *args)
        check_user_area(path, kind, table)


@pytest.fixture
def qcow2(tmp_path, program):
    def make(*options, name="disk.qcow2", size="4M"):
        program("qemu-img", "create", "-f", "qcow2", *options, tmp_path / name,
                size)
        return tmp_path / name
    return make


def test_no_part_of_a_path_is_syntax(tool, qcow2, tmp_path):
    name = "nbd:a,driver=raw b"
    path = qcow2(name=name)
    tool("init", name, "--grow", "1M", cwd=tmp_path)
    assert as_raw(path, "qcow2").header()["hpa_start"] == 8192


def test_a_large_image_stays_sparse(tool, qcow2, payload):
    path = qcow2(size="16T")
    tool("init", path, "--reserve", "1T")
    tool("add", path, payload(), "--name", "A", "--size", "512G")
    assert path.stat().st_size < 2 << 20


def test_files_that_an_image_names_are_opened_only_on_request(
        tool, qcow2, stocked, payload, tmp_path):
    base = stocked()
    before, old = digest(base), base.services()
    overlay = qcow2("-F", "raw", "-b", base.path, size="3M")
    split = qcow2("-o", f"data_file={tmp_path}/data", name="split")
    for path in overlay, split:
        tool.refuses("names other files; give --format qcow2", "list", path)
    tool("remove", "-f", "qcow2", overlay, "S0")
    assert as_raw(overlay, "qcow2").services() == {"S1": old["S1"]}
    assert digest(base) == before


def test_a_flat_vmdk_is_opened_on_request(tool, tmp_path, program):
    path = tmp_path / "disk.vmdk"
    program("qemu-img", "create", "-f", "vmdk", "-o",
            "subformat=monolithicFlat", path, "4M")
    tool.refuses("--format vmdk", "init", path, "--reserve", "1M")
    tool("init", path, "--reserve", "1M", "--format", "vmdk")
    assert as_raw(path, "vmdk").has_record()


def test_a_raw_disk_with_a_guests_qcow2_header_is_named_as_raw(tool, qcow2,
                                                               stocked):
    disk, header = stocked(), qcow2().read_bytes()
    disk.write(0, header)
    tool.refuses("--format raw if a guest", "remove", disk, "S0")
    tool("remove", disk, "S0", "--format", "raw")
    assert list(disk.services()) == ["S1"]
    assert disk.read(0, 4096).startswith(header)


def test_an_image_that_qemu_cannot_open_is_not_taken_for_raw(tool, image):
    disk = image()
    disk.write(0, b"QFI\xfb\0\0\0\x09")
    tool.refuses("Unsupported qcow2 version", "init", disk, "--grow", "1M")


def test_a_missing_qemu_nbd_is_named(tool, qcow2):
    tool.refuses("qemu-utils", "init", qcow2(), "--grow", "1M",
                 env=dict(PATH="/nonexistent"))


def test_an_image_that_cannot_take_more_keeps_its_services(tool, qcow2,
                                                           program, payload):
    path, file = qcow2(size="1M"), payload(512)
    tool("init", path, "--grow", "2M")
    for name in "abc":  # so that the limit lies above the disk's own size
        program("qemu-io", "-c", "write 4k 1020k", path)
        program("qemu-img", "snapshot", "-c", name, path)
    tool("add", path, file, "--name", "A")
    args = "add", path, payload(1 << 20), "--name", "B"
    limit = path.stat().st_size + (1 << 18)
    result = tool.run(*args, under=["env", "--ignore-signal=XFSZ"],
                      preexec_fn=lambda: resource.setrlimit(
                          resource.RLIMIT_FSIZE, (limit, limit)))
    assert (result.returncode, b"No space" in result.stderr) == (1, True)
    assert as_raw(path, "qcow2").services() == {"A": file.read_bytes()}
    tool(*args)
    assert list(as_raw(path, "qcow2").services()) == ["A", "B"]
