"""Seeded random sequences of commands against a model, under the sanitizers.

The model is the list of services, each with its flags and its bytes.
MODEL_SEEDS gives more sequences.
"""

import os
import random

import pytest

from beertool.judges import TABLES, partition

FLAGS = {"hidden": 2, "empty": 4, "this-boot": 8, "read-only": 16}
METADATA = 8192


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


@pytest.mark.parametrize("seed", range(int(os.environ.get("MODEL_SEEDS", 2))))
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
