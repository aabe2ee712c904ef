"""Seeded random sequences of commands against a model, under the sanitizers.

The model is the list of services, each with its flags and its bytes.
A second one has two versions of each, of any kind and in any home.
MODEL_SEEDS gives more sequences.
"""

import os
import random

import pytest

from beertool.judges import TABLES, partition
from beertool.systems import check_table
from beertool.test_live_systems import labels

FLAGS = {"hidden": 2, "empty": 4, "this-boot": 8, "read-only": 16}
METADATA = 8192
SEEDS = range(int(os.environ.get("MODEL_SEEDS", 2)))

pytestmark = pytest.mark.slow


class Walk:
    def __init__(self, tool, disk, directory, rng):
        self.tool, self.disk, self.rng = tool, disk, rng
        self.file = directory / "file"
        self.model, self.names = [], (f"S{i}" for i in range(9999))
        tool("init", disk, rng.choice(["--grow", "--reserve"]), "40K")

    def largest_gap(self, entries):
        """What a service could take, once its entry is allowed for."""
        end = self.disk.sectors - (len(entries) + 10) // 8
        runs = sorted((entry["start"], entry["start"] + entry["size"])
                      for entry in entries)
        if runs and runs[-1][1] > end:
            return None  # the service in the directory's way may move
        starts = [self.disk.header()["hpa_start"]] + [run[1] for run in runs]
        return max(stop - start for start, (stop, _)
                   in zip(starts, runs + [(end, end)]))

    def add(self):
        name, size = next(self.names), self.rng.randint(1, 5000)
        data = self.rng.choice([self.rng.randbytes(size)] * 4 + [bytes(size)])
        self.file.write_bytes(data)
        gap = self.largest_gap(self.disk.entries())
        result = self.tool.run("add", self.disk, self.file, "--name", name,
                               "--no-bootable")
        if gap is not None:
            assert result.returncode == (size > gap * 512)
        if result.returncode:
            assert result.returncode == 1 and b"no room" in result.stderr
        else:
            self.model.append([name, 0, data + bytes(-size % 512)])

    def remove(self):
        service = self.model.pop(self.rng.randrange(len(self.model)))
        self.tool("remove", self.disk, service[0])

    def set(self):
        service, name = self.rng.choice(self.model), next(self.names)
        flag, mask = self.rng.choice(list(FLAGS.items()))
        self.tool("set", self.disk, service[0], "--name", name,
                  f"--no-{flag}" if service[1] & mask else f"--{flag}")
        service[:2] = name, service[1] ^ mask

    def extract(self):
        name, _, data = self.rng.choice(self.model)
        self.tool("extract", self.disk, name, self.file, "--force")
        assert self.file.read_bytes() == data

    def move(self):
        self.disk.resize(self.disk.sectors + self.rng.randint(8, 120))
        assert self.tool.run("move", self.disk).returncode == 0

    def restore(self):
        self.tool("backup", self.disk, self.file, "--force")
        least = (sum(len(service[2]) for service in self.model)
                 + 512 * ((len(self.model) + 9) // 8))
        size = least + METADATA + 512 * self.rng.randint(1, 60)
        self.tool("destroy", self.disk, "--shrink")
        self.tool("restore", self.disk, self.file, "--grow", size)

    def step(self):
        steps = [self.add] * 7 + [self.move, self.restore]
        if self.model:
            steps += [self.remove] * 2 + [self.set, self.extract]
        self.rng.choice(steps)()
        assert [[entry["name"].decode(), entry["flags"],
                 self.disk.read(entry["start"], entry["size"])]
                for entry in self.disk.entries()] == self.model


@pytest.mark.parametrize("seed", SEEDS)
def test_the_disk_follows_the_model(tool, image, tmp_path, seed):
    rng = random.Random(seed)
    disk = partition(image(6400), TABLES["gpt" if seed % 2 else "dos"])
    user = rng.randbytes(4096 * 512)
    disk.write(2048, user)
    walk = Walk(tool, disk, tmp_path, rng)
    for _ in range(50):
        walk.step()
    assert "No faults" in tool("verify", disk)
    assert disk.read(2048, 4096) == user


class Versions:
    """The model maps a name to its current and its previous version, each an
    ISO's label or None, and bytes."""

    def __init__(self, tool, disk, directory, rng, iso):
        self.tool, self.disk, self.rng, self.iso = tool, disk, rng, iso
        self.file, self.model = directory / "file", {}
        self.names = (f"S{i}" for i in range(9999))
        self.has_area = rng.random() < 0.3
        if self.has_area:
            tool("init", disk, "--grow", "16M")

    def switch(self, name, label, *args):
        """Only one ISO can start a partition that several services share."""
        places = {each["name"]: each["partition"] for each in self.tool.json(
            "list", self.disk)["services"]} if label and self.model else {}
        if not places.get(name) or not any(
                new[0] for other, (new, _) in self.model.items()
                if other != name and places[other] == places[name]):
            return self.tool(*args)
        self.tool.refuses("starts with another ISO", *args)
        return None

    def replace(self):
        name = self.rng.choice([*self.model, *self.model, next(self.names)])
        label, kind = None, self.rng.choice(["cd", "floppy", "data"])
        data = b"\xeb\xfe" * 255 + b"\x55\xaa" + self.rng.randbytes(
            self.rng.choice([512, 8192, 300 << 10]))
        if kind == "cd":
            data = self.iso(label := next(self.names)).read_bytes()
        self.file.write_bytes(data)
        keep = self.rng.random() < 0.8
        if self.switch(name, label, "add", self.disk, self.file, "--name",
                       name, "--replace", "--kind", kind,
                       *["--no-keep"] * (not keep),
                       *["--at-end"] * (not self.has_area)):
            old = self.model.get(name, [None])[0]
            self.model[name] = [(label, data), old if keep else None]

    def rollback(self):
        name = self.rng.choice(list(self.model))
        if not (old := self.model[name][1]):
            self.tool.refuses("no previous", "rollback", self.disk, name)
        elif self.switch(name, old[0], "rollback", self.disk, name):
            self.model[name].reverse()

    def rename(self):
        old, new = self.rng.choice(list(self.model)), next(self.names)
        self.tool("set", self.disk, old, "--name", new)
        self.model[new] = self.model.pop(old)

    def remove(self):
        del self.model[name := self.rng.choice(list(self.model))]
        self.tool("remove", self.disk, name)

    def restore(self):
        self.tool("backup", self.disk, self.file, "--force")
        self.tool("destroy", self.disk, *["--shrink"] * self.has_area)
        self.has_area = self.rng.random() < 0.3
        self.tool("restore", self.disk, self.file,
                  *["--grow", "16M"] if self.has_area else ["--at-end"])

    def step(self):
        self.rng.choice([self.replace] * 5 + bool(self.model) * [
            self.rollback, self.rollback, self.rollback, self.rename,
            self.remove, self.restore])()
        assert labels(self.disk) == [] if self.has_area else sorted(
            labels(self.disk)) == sorted(
            new[0] for new, _ in self.model.values() if new[0])
        if not self.model:
            return
        self.tool("verify", self.disk)
        listed = self.tool.json("list", self.disk)["services"]
        assert sorted(each["name"] for each in listed) == sorted(self.model)
        for each in listed:
            for found, version in zip([each, each["previous"]],
                                      self.model[each["name"]]):
                assert bool(found) == bool(version)
                assert not found or self.disk.read(
                    found["start"], found["sectors"]).startswith(version[1])


@pytest.mark.parametrize("seed", SEEDS)
def test_versions_follow_the_model(tool, image, iso, tmp_path, seed):
    rng = random.Random(seed)
    disk = partition(image(6400), TABLES["gpt"])
    disk.write(2048, user := rng.randbytes(4096 * 512))
    walk = Versions(tool, disk, tmp_path, rng, iso)
    for _ in range(40):
        walk.step()
    assert disk.read(2048, 4096) == user
    if not walk.has_area:
        check_table(disk)
