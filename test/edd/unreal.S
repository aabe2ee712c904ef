// Call INT 13h with what only protected mode can set up: a base for FS and GS
// that is not their selector's, and an interrupt table elsewhere.  EBP returns
// the sum of the dwords at FS:0 and GS:4, and EDI the table's address.

#define HOME    0x94000
#define TABLE   0x95000
#define BASE    0x300000

        .code16
start:  cli
        pushal
        push %ds
        push %es
        xor %si, %si
        xor %di, %di
        mov %si, %ds
        push $TABLE >> 4
        pop %es
        mov $256, %cx
        rep movsl
        pop %es
        pop %ds
        lidtl %cs:moved
        lgdtl %cs:gdt
        mov %cr0, %eax
        inc %ax
        mov %eax, %cr0
        mov $8, %bx
        mov %bx, %fs
        mov %bx, %gs
        dec %ax
        mov %eax, %cr0
        popal
        int $0x13
        pushf
        mov %fs:0, %ebp
        add %gs:4, %ebp
        sidtl %cs:moved
        mov %cs:moved + 2, %edi
        lidtl %cs:usual
        popf
        lret $2

moved:  .word 0x3ff
        .long TABLE
usual:  .word 0x3ff
        .long 0
gdt:    .word 15
        .long HOME + gdt - start
        .word 0
        .quad 0x008f92000000ffff + (BASE << 16)
