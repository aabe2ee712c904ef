"""Power cuts, resets, torn and failed writes, --good and --once in random
order, against a model of the rulings.  The disk is a model too, which loses
what is in its cache and can be told to spoil a write."""

import dataclasses
import random

import pytest

from support.build import OUT, run
from support.images import USER_TAG
from support.models import model
from support.scsidisk import SYNCHRONIZE_CACHE, WRITE_ERROR, WRITES, Quirk
from support.states import COUNTING, MEMTEST, RESCUE, State, enrol

TAGS = dict(Rescue=RESCUE, Memtest=MEMTEST)
STEPS = 30


def rule(state, writes):
    """What starts, and the state after each write.  Only so many succeed."""
    history, name, reason = [], None, 0

    def write(**changes):
        if len(history) == writes:
            return False
        history.append((history or [state])[-1].but(**changes))
        return True
    counting = state.flags & COUNTING and state.tries
    if state.once:
        name, reason = write(once="") and state.once, 1
    elif counting and state.failed >= state.tries:
        name, reason = write(failed=0) and state.fallback, 2
    if name in TAGS:
        write(last=name, reason=reason)
        return TAGS[name], history
    if counting:
        write(failed=(history or [state])[-1].failed + 1)
    return USER_TAG, history


@dataclasses.dataclass
class Spoiler:
    """Lets so many writes reach the medium, and spoils the next one."""
    store: object
    dice: random.Random
    left: int = -1
    way: str = ""
    before: tuple = ()

    def __call__(self, command):
        image = self.store.image
        if command.opcode in WRITES:
            assert (command.lba, command.count) == (
                self.store.places[not self.store.newer()], 1)
            self.before = command.lba, image.read(command.lba)
            if not self.left and self.way == "refused":
                return Quirk(WRITE_ERROR)
        elif command.opcode == SYNCHRONIZE_CACHE:
            self.left -= 1
            if self.left == -1:
                lba, old = self.before
                # A tear within the first 16 bytes leaves neither copy whole.
                cut = self.dice.randrange(12, 16) * (self.way == "torn")
                image.write(lba, old[cut:], cut)
                return Quirk(WRITE_ERROR)
        return None


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_random_life_of_a_machine(disk, power_on, seed):
    dice = random.Random(seed)
    expected = State(flags=0, tries=dice.randint(1, 3))
    store = enrol(disk(), flags=0, tries=expected.tries, sequence=2**32 - 9)
    spoiler, rest = Spoiler(store, dice), store.digest_of_the_rest()
    steps, seen = 0, set()

    def tell(*options, **changes):
        """Run beertool, whose write may be torn by a power cut."""
        lba = store.places[not store.newer()]
        old = store.image.read(lba)
        run(OUT / "beertool", "boot", store.image.path, *options)
        if dice.random() > 0.15:
            return expected.but(**changes)
        store.image.write(lba, old[12:], 12)
        return expected

    while steps < STEPS:
        with model(store.image, "usb-xhci", quirk=spoiler) as drive:
            machine = None
            for _ in range(dice.randint(1, 6)):
                spoiler.left = writes = dice.choice([-1] * 6 + [0, 1])
                spoiler.way = dice.choice(["refused", "lost", "torn"])
                tag, history = rule(expected, writes)
                machine = (machine.reset() if machine
                           else power_on(drive.arguments)).booted()
                expected = (history or [expected])[-1]
                assert (machine.entry.tag, store.get()) == (tag, expected)
                seen.add(tag)
                steps += 1
                if tag == USER_TAG and dice.random() < 0.25:
                    expected = tell("--good", flags=COUNTING, failed=0)
                if dice.random() < 0.15:
                    name = dice.choice(["Memtest", "Memtest", "Gone"])
                    expected = tell("--once", name, once=name)
                assert store.get() == expected
            machine.close()
    assert store.digest_of_the_rest() == rest
    assert len(seen) > 1
