// Call INT 13h on a stack that ends at 98000h and that no interrupt touches.

        .code16
        push %ax
        mov $0xff, %al
        out %al, $0x21
        pop %ax
        mov %sp, %bp
        mov $0x8000, %sp
        int $0x13
        mov %bp, %sp
        mov $0xf7, %al          // the agent's own
        out %al, $0x21
        iret
