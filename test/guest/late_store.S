// An INT 1Ch handler that stores a dword at a far address on the fourth tick.
// The host appends the dword and the address.

        .code16
        decb %cs:ticks
        jnz 1f
        pushw %ds
        pushw %si
        ldsw %cs:operands + 4, %si
        pushl %cs:operands
        popl (%si)
        popw %si
        popw %ds
1:      iretw
ticks:  .byte 4
operands:
