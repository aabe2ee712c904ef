// Call INT 13h under a virtual-8086 monitor, as EMM386 would.
//
// The 16 pages from 20000h are mapped, in reverse order, to those from 200000h,
// and so are those from D0000h, as upper memory, and those of the HMA.
// The BIOS is entered with the agent's registers, and leaves by a HLT, whose
// fault is the only event that the monitor expects.

#define HOME        0x94000
#define TABLES      0x300000    // page directory, page table, TSS
#define TSS         (TABLES + 0x2000)
#define TSS_SIZE    (104 + 8193)
#define FLAT(label) (HOME + label - start)

        .code16
start:  cli
        pushal
        push %ds
        push %es
        mov %sp, %cs:saved_sp - start
        mov $0xff, %al
        out %al, $0x21
        lgdtl %cs:gdt - start
        lidtl %cs:idt - start
        mov %cr0, %eax
        or $1, %al
        mov %eax, %cr0
        ljmpl $8, $FLAT(setup)

        .code32
setup:  mov $16, %ax
        mov %ax, %ds
        mov %ax, %es
        mov %ax, %ss
        mov $HOME + 0x2000, %esp
        mov $TABLES, %edi
        mov $0x5000 / 4, %ecx
        xor %eax, %eax
        rep stosl
        movl $TABLES + 0x1007, TABLES
        mov $1023, %ecx
1:      mov %ecx, %eax
        lea -0x20(%ecx), %edx
        cmp $16, %edx
        jb 3f
        lea -0x100(%ecx), %edx
        cmp $16, %edx
        jb 3f
        lea -0xd0(%ecx), %edx
        cmp $16, %edx
        jae 2f
3:      mov $0x20f, %eax
        sub %edx, %eax
2:      shl $12, %eax
        or $7, %al
        mov %eax, TABLES + 0x1000(, %ecx, 4)
        dec %ecx
        jns 1b

        mov %esp, TSS + 4
        movl $16, TSS + 8
        movw $104, TSS + 102    // every port is allowed
        andb $~2, FLAT(tss) + 5
        mov $32, %ax
        ltr %ax
        mov $TABLES, %eax
        mov %eax, %cr3
        mov %cr0, %eax
        or $0x80000000, %eax
        mov %eax, %cr0

        .rept 4                 // gs, fs, ds, es
        push $0
        .endr
        push $0x9000
        pushl FLAT(saved_sp)
        push $0x23002           // VM, IOPL 3
        push $HOME >> 4
        push $guest - start
        iret

fault:  mov $16, %ax
        mov %ax, %ds
        mov 4(%esp), %eax
        mov %ax, FLAT(fault_ip)
        mov %cr0, %eax
        and $0x7fffffff, %eax
        mov %eax, %cr0
        ljmp $24, $leave - start

        .code16
guest:  pop %es
        pop %ds
        popal
        pushf
        push $0
        pop %fs
        lcall *%fs:0x13 * 4
        mov %ax, %cs:result - start
        setc %cs:result + 2 - start
done:   hlt

leave:  mov $40, %ax
        mov %ax, %ss
        mov %cr0, %eax
        and $~1, %al
        mov %eax, %cr0
        ljmp $HOME >> 4, $1f - start
1:      lidtl %cs:real_idt - start
        mov $0x9000, %ax
        mov %ax, %ss
        movzwl %cs:saved_sp - start, %esp
        add $36, %sp
        mov $0xf7, %al
        out %al, $0x21
        cmpw $done - start, %cs:fault_ip - start
        jne .                   // some other fault
        mov %cs:result - start, %ax
        btw $0, %cs:result + 2 - start
        lret $2

saved_sp: .long 0
result:   .long 0
fault_ip: .word 0

        .balign 8
gdt:    .word 47
        .long FLAT(gdt)
        .word 0
        .quad 0x00cf9b000000ffff
        .quad 0x00cf93000000ffff
        .quad 0x00009b000000ffff + (HOME << 16)
tss:    .quad 0x0000890000000000 + (TSS << 16) + TSS_SIZE
        .quad 0x000093000000ffff
gate:   .word (HOME & 0xffff) + fault - start, 8, 0x8e00, HOME >> 16
idt:    .word 14 * 8 - 1
        .long FLAT(gate) - 13 * 8
real_idt:
        .word 0x3ff
        .long 0
