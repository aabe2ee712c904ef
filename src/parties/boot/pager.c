// Let the user pick from a list of any length.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/portable.h" // MIN
#include "output.h" // printf
#include "parties/boot/pager.h" // struct pager_s
#include "util.h" // get_keystroke_full

#define PAGER_LINES 9       // one digit each
#define KEY_ESC     0x01    // scan code

static void
pager_show(const struct pager_s *pager, u32 page, u32 pages)
{
    u32 first = page * PAGER_LINES, i;
    printf("Select %s", pager->what);
    if (pages > 1)
        printf(" (page %u of %u)", page + 1, pages);
    printf(":\n\n");
    for (i = first; i < MIN(first + PAGER_LINES, pager->count); i++) {
        char label[PAGER_LABEL_SIZE];
        pager->label(label, i);
        printf("%u. %s\n", i - first + 1, label);
    }
    printf("\n%sESC: %s\n\n", pages > 1 ? "n: next page, p: previous page, " : ""
           , pager->escape);
}

// Return the index, or -1 on ESC or when no key comes in time.
int
pager_pick(const struct pager_s *pager)
{
    u32 pages = DIV_ROUND_UP(pager->count, PAGER_LINES), page = 0;
    int forever = pager->milliseconds == PAGER_FOREVER;
    while (get_keystroke(0) >= 0)
        ;
    pager_show(pager, page, pages);
    for (;;) {
        int key = get_keystroke_full(forever ? 1000 : pager->milliseconds);
        if (key < 0 && forever)
            continue;
        if (key < 0 || key >> 8 == KEY_ESC)
            return -1;
        char c = key;
        u32 index = page * PAGER_LINES + c - '1';
        if (c >= '1' && c < '1' + PAGER_LINES && index < pager->count)
            return index;
        if (pages > 1 && (c == 'n' || c == 'N' || c == ' '))
            page = (page + 1) % pages;
        else if (pages > 1 && (c == 'p' || c == 'P'))
            page = (page + pages - 1) % pages;
        else
            continue;
        pager_show(pager, page, pages);
    }
}
