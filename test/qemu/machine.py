"""A PC with no processor: the test reaches ports and memory over qtest."""

from support.qemu import Qemu

PIIX_POWER = (1, 3)
PM_BASE = 0x600
PM1_CONTROL = PM_BASE + 4
ENTER_S3 = 1 << 13 | 1 << 10


class Machine(Qemu):
    def __init__(self, qemu, arguments):
        super().__init__(qemu, ["-M", "pc", "-m", 16, "-accel", "qtest",
                                arguments])

    def advance(self, milliseconds):
        """The guest's clock moves only here."""
        self.batch([f"clock_step {milliseconds * 1000000}"])

    def reset(self):
        self.qmp("system_reset")
        self.qmp.wait_event("RESET")

    def suspend_and_wake(self):
        self.configure(PIIX_POWER, 0x40, PM_BASE | 1)
        self.configure(PIIX_POWER, 0x80, 1)
        self.put("outw", PM1_CONTROL, ENTER_S3)
        self.qmp.wait_event("SUSPEND")
        self.qmp("system_wakeup")
        self.qmp.wait_event("WAKEUP")
