// Draw the layout of a disk, and of its protected area, in plain ASCII.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // printf
#include "beertool/commands/draw.h" // draw_layout

#define DRAW_WIDTH 60

// A row of cells that stands for a run of sectors.
struct bar_s {
    u64 start, count;
    char cells[DRAW_WIDTH + 1];
};

static void
draw_begin(struct bar_s *bar, u64 start, u64 end)
{
    *bar = (struct bar_s){ start, end - start, "" };
    memset(bar->cells, '.', DRAW_WIDTH);
}

static u32
draw_cell(const struct bar_s *bar, u64 lba)
{
    double part = (double)MIN(lba - bar->start, bar->count) / bar->count;
    return part * DRAW_WIDTH + 0.5;
}

// A run that is less than a cell gets one, if there is one to spare nearby.
static void
draw_run(struct bar_s *bar, struct extent_s run, char symbol)
{
    if (!extents_overlap(run.start, run.count, bar->start, bar->count))
        return;
    u32 first = draw_cell(bar, MAX(run.start, bar->start));
    u32 end = draw_cell(bar, run.start + run.count);
    first = MIN(first, DRAW_WIDTH - 1);
    if (symbol != '#' && symbol != '=' && symbol != 'R')
        while (first < DRAW_WIDTH - 1 && bar->cells[first] != '.')
            first++;
    memset(&bar->cells[first], symbol, MAX(end, first + 1) - first);
}

// The mark of an entry: its number, and after those a letter.
static char
draw_symbol(u32 index)
{
    static const char symbols[] = "123456789abcdefghijklmnopqrstuvwxyz*";
    return symbols[MIN(index, sizeof(symbols) - 2)];
}

void
draw_layout(const struct store_s *store)
{
    const struct record_s *record = &store->record;
    const struct beer_layout_s *layout = &record->layout;
    struct bar_s disk, area;
    draw_begin(&disk, 0, store->disk.sectors);
    for (u32 i = 0; i < store->usage.count; i++)
        draw_run(&disk, store->usage.runs[i], '#');
    draw_begin(&area, layout->hpa_start, layout->sectors);
    draw_run(&disk, (struct extent_s){ area.start, area.count }, '=');
    for (u32 i = 0; i < record_area_count(record); i++)
        if (!record->entry_faults[i])
            draw_run(&area, record_area(record, i), (int)i == record_claim(record) ? 'R'
                     : draw_symbol(record_services_before(record, i)));
    draw_run(&area, (struct extent_s){ layout->record_start
                                       , record_sectors(record) }, 'R');
    printf("\nDisk            [%s]\nProtected area  [%s]\n%16s # the user's"
           "  = protected  1-9 a-z services  R record\n"
           , disk.cells, area.cells, "");
}
