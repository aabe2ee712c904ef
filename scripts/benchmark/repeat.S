// Make one INT 13h call EDI times, or until it fails.  After each, add EBP to
// the LBA of the packet at DS:SI.  41h has no packet, and pays for that alike.

        .code16
1:      push %ax
        int $0x13
        pop %ax
        jc 2f
        add %ebp, 8(%si)
        dec %edi
        jnz 1b
2:      lret $2
