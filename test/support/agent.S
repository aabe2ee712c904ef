// A boot sector that makes whichever BIOS call the host asks for.
//
// It runs from any load address.  The host puts registers and a far address in
// the mailbox and sends a byte to COM2; the agent enters that address as an
// interrupt would, stores the registers, and answers 'D'.  Once it has
// booted it sends 'B' and its tag.  machine.py holds the other half of these
// definitions.

#define HOME    0x9000
#define STACK   0x3000
#define REGS    0x1000          // pushal order, then ds, es, fs, gs, flags
#define FLAGS   (REGS + 40)
#define TARGET  (REGS + 44)
#define ENTRY   0x1100          // ip, cs, dx, sp, ss, tag, the clock's h, m, s
#define UART    0x2f8
#define IRQ     3

        .code16
start:  jmp 1f
        .org 0x40               // room for a BPB
tag:    .word 0
1:      cli
        cld
        call 2f
2:      pop %si
        sub $2b - start, %si
        push $HOME
        pop %es
        push %cs
        pop %ds
        mov $ENTRY, %di
        .irp value, %si, %cs, %dx, %sp, %ss, tag-start(%si)
        mov \value, %ax
        stosw
        .endr
        .irp field, 4, 2, 0
        mov $\field, %al
        out %al, $0x70
        in $0x71, %al
        stosb
        .endr
        xor %di, %di
        mov $256, %cx
        rep movsw
        ljmp $HOME, $home - start

home:   xor %ax, %ax
        mov %ax, %ds
        movl $HOME << 16 | (wake - start), (8 + IRQ) * 4
        in $0x21, %al
        and $~(1 << IRQ), %al
        out %al, $0x21
        mov $UART + 1, %dx      // interrupt when a byte arrives
        mov $1, %al
        out %al, %dx
        mov $UART + 4, %dx
        mov $8, %al
        out %al, %dx
        mov $UART, %dx
        mov $'B', %al
        out %al, %dx
        mov %cs:tag - start, %ax
        out %al, %dx
        mov %ah, %al

answer: mov %cs, %dx
        mov %dx, %ss
        mov $STACK, %esp
        mov $UART, %dx
        out %al, %dx
idle:   cli
        mov $UART + 5, %dx
        in %dx, %al
        test $1, %al
        jnz call
        sti
        hlt
        jmp idle

call:   mov $UART, %dx
        in %dx, %al
        mov $REGS, %sp
        popal
        pop %ds
        pop %es
        pop %fs
        pop %gs
        mov $STACK, %sp
        pushw %cs:FLAGS
        lcall *%cs:TARGET
        cli
        mov $FLAGS + 2, %sp
        pushfw
        push %gs
        push %fs
        push %es
        push %ds
        pushal
        mov $'D', %al
        jmp answer

wake:   push %ax
        mov $0x20, %al
        out %al, $0x20
        pop %ax
        iret

        .org 440                // room for a partition table
        .org 510
        .word 0xaa55
