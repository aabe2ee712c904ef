// The option ROM of a card, behind the headers that cards.py writes.
//
// A network card's entry point is the agent itself.  A disk controller's is
// `connect`, which adds a hard disk whose every sector is the agent.

#define BASE    0x80            // where this code lies in the ROM
#define AGENT   0x200
#define DISKS   0x475           // their number, in the BIOS data area
#define OLD     (0xf0 * 4)      // spare vectors: the ROM is read-only later
#define NUMBER  (0xf1 * 4)
#define HERE(label) (BASE + label - connect)

        .code16
connect:
        push %ds
        push %eax
        xor %ax, %ax
        mov %ax, %ds
        mov DISKS, %al
        or $0x80, %al
        mov %al, NUMBER
        incb DISKS
        mov 0x13 * 4, %eax
        mov %eax, OLD
        movw $HERE(int13), 0x13 * 4
        mov %cs, 0x13 * 4 + 2
        pop %eax
        pop %ds
        lret

int13:  push %ds
        push $0
        pop %ds
        cmp NUMBER, %dl
        pop %ds
        je 1f
        int $OLD / 4
        lret $2
1:      cmp $0x02, %ah
        je read
        mov $0x01, %ah
        stc
        lret $2

read:   pusha
        mov $AGENT, %si
        mov %bx, %di
        mov $512, %cx
        cld
        rep movsb %cs:(%si), %es:(%di)
        popa
        mov $1, %ax
        clc
        lret $2
