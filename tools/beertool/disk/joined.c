// Read a kernel and its initrd as one file.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/disk/joined.h" // struct joined_s

static int
joined_read(const struct disk_s *disk, u64 offset, void *data, size_t size)
{
    const struct joined_s *joined = (const struct joined_s *)disk;
    size_t before = MIN(size, joined->offset - MIN(offset, joined->offset));
    body_read(joined->first, offset, data, before);
    body_read(joined->second, offset + before - joined->offset, (u8*)data + before
              , size - before);
    return 0;
}

static struct extent_s
joined_find_data(const struct disk_s *disk, u64 offset, u64 end)
{
    (void)disk;
    return (struct extent_s){ offset, end - offset };
}

static const struct disk_ops_s JoinedOps = {
    .read = joined_read, .find_data = joined_find_data
};

struct disk_s *
joined_open(struct joined_s *joined, const struct disk_s *first, u64 offset
            , const struct disk_s *second)
{
    *joined = (struct joined_s){
        { .path = first->path, .fd = -1, .ops = &JoinedOps
          , .bytes = offset + second->bytes },
        { first, 0, first->bytes }, { second, 0, second->bytes }, offset
    };
    return &joined->disk;
}
