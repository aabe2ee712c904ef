// An INT 1Ch handler that makes the ACPI timer leap ahead.
//
// On each tick it turns the PIIX4's power management ports off or on.  While
// they are off the timer reads as all ones, and then it has wrapped: so two
// ticks add its whole period, 4.7 s, for whoever reads it in between.

#define PM_ENABLE 0x80000b80    // PMREGMISC of function 00:01.3

        .code16
start:  jmp 1f
ticks:  .word 0                 // that are left; the host sets an even number
1:      cmpw $0, %cs:ticks
        je 2f
        pushal
        mov $PM_ENABLE, %eax
        mov $0xcf8, %dx
        out %eax, %dx
        decw %cs:ticks
        testb $1, %cs:ticks
        setz %al
        mov $0xfc, %dl
        out %al, %dx
        popal
2:      iretw
