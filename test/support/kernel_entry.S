// The 16-bit entry of a test kernel.  It notes its segments, stack and flags at
// the start of its own segment, and then starts the agent that follows it.
        .code16
        movw %cs, 0
        movw %ds, 2
        movw %es, 4
        movw %fs, 6
        movw %gs, 8
        movw %ss, 10
        movw %sp, 12
        pushfw
        popw 14
        xorw %ax, %ax
        movw %ax, %es
        movw $0x400, %si
        movw $0x7c00, %di
        movw $512, %cx
        cld
        rep movsb
        ljmpw $0, $0x7c00
