// A floppy's boot sector that times INT 13h, and lets the hard disk boot.
//
// It moves to the top of conventional memory.  The host reads its totals there,
// in ticks of the time-stamp counter, which starts at power-on.

        .code16
start:  jmp 1f
        .org 8
spent:  .quad 0                 // in POST and in INT 13h
last:   .quad 0                 // when the last call returned
calls:  .long 0
next:   .long 0
1:      rdtsc
        xor %bx, %bx
        mov %bx, %ds
        mov %eax, 0x7c00 + spent - start
        mov %edx, 0x7c04 + spent - start
        decw 0x413
        int $0x12
        shl $6, %ax
        mov %ax, %es
        pushl 0x13 * 4
        popl 0x7c00 + next - start
        mov $0x7c00, %si
        xor %di, %di
        mov $256, %cx
        rep movsw
        movw $hook - start, 0x13 * 4
        mov %es, 0x13 * 4 + 2
        int $0x18

        .macro CLOCK low high
        push %eax
        push %edx
        rdtsc
        mov %eax, %cs:last
        mov %edx, %cs:last + 4
        \low %eax, %cs:spent
        \high %edx, %cs:spent + 4
        pop %edx
        pop %eax
        .endm

hook:   CLOCK sub sbb
        incl %cs:calls
        pushf
        lcall *%cs:next
        pushf
        CLOCK add adc
        popf
        lret $2

        .org 510
        .word 0xaa55
