// The contents of files: finding their blocks, reading and writing them, and freeing them.
// The caller holds the inode's lock, and, to change anything, has called begin_op().

#include "buf.h"
#include "defs.h"
#include "file.h"
#include "param.h"

struct superblock sb;

static bool superblock_makes_sense(void) {
  return sb.logstart > SUPERBLOCK && sb.nlog > MAXOPBLOCKS &&
         sb.inodestart >= sb.logstart + sb.nlog && sb.bmapstart > sb.inodestart &&
         sb.size > sb.bmapstart;
}

// Mounts the disk, and repairs whatever a crash left unfinished.
void fsinit(void) {
  struct buf *b = bread(SUPERBLOCK);
  memcpy(&sb, b->data, sizeof(sb));
  brelse(b);
  if (!superblock_makes_sense())
    panic("fsinit: the second disk holds no xv6 file system");

  initlog();
  ireclaim();
}

// The number of the first bit that is clear in a block of the bitmap, or BITS_PER_BLOCK.
static uint first_clear_bit(const struct buf *bitmap) {
  const uint *words = (const uint *)bitmap->data;
  uint bit = 0;

  while (bit < BITS_PER_BLOCK && words[bit / 32] == ~0u)
    bit += 32;
  while (bit < BITS_PER_BLOCK && (words[bit / 32] & 1u << bit % 32))
    bit++;
  return bit;
}

// Marks a free block as used. Returns its number, or 0 if the disk is full.
static uint claim_block(void) {
  uint block = 0;

  for (uint first = 0; first < sb.size && block == 0; first += BITS_PER_BLOCK) {
    struct buf *bitmap = bread(sb.bmapstart + first / BITS_PER_BLOCK);
    uint bit = first_clear_bit(bitmap);
    if (bit < BITS_PER_BLOCK && first + bit < sb.size) {
      bitmap->data[bit / 8] |= 1 << bit % 8;
      log_write(bitmap);
      block = first + bit;
    }
    brelse(bitmap);
  }
  return block;
}

// The number of a new block of zeros, or 0 if the disk is full.
static uint balloc(void) {
  uint block = claim_block();

  if (block != 0) {
    struct buf *b = bclear(block);
    log_write(b);
    brelse(b);
  }
  return block;
}

// Frees the blocks in a list, where 0 stands for no block.
static void bfree(const uint *blocks, uint count) {
  for (const uint *block = blocks; block < blocks + count; block++) {
    if (*block == 0)
      continue;
    struct buf *bitmap = bread(sb.bmapstart + *block / BITS_PER_BLOCK);
    uchar *byte = &bitmap->data[*block % BITS_PER_BLOCK / 8];
    uchar mask = 1 << *block % 8;
    if (!(*byte & mask))
      panic("bfree: the block is free already");
    *byte &= ~mask;
    log_write(bitmap);
    brelse(bitmap);
  }
}

// The number on the disk of the file's nth block. Returns 0 if the file lacks that block, and it
// is not to be allocated or the disk is full.
static uint bmap(struct inode *ip, uint n, bool allocate) {
  uint *in_inode = &ip->disk.addrs[min(n, NDIRECT)];

  if (*in_inode == 0 && allocate)
    *in_inode = balloc();
  if (n < NDIRECT || *in_inode == 0)
    return *in_inode;

  struct buf *indirect = bread(*in_inode);
  uint *listed = (uint *)indirect->data + (n - NDIRECT);
  if (*listed == 0 && allocate) {
    *listed = balloc();
    log_write(indirect);
  }
  uint block = *listed;
  brelse(indirect);
  return block;
}

// The buffer that holds the file's byte at `offset`, for reading. Other makers of disks may leave
// a block out of a file. That reads as block 0, which is all zeros.
struct buf *bread_at(struct inode *ip, uint offset) {
  return bread(bmap(ip, offset / BSIZE, false));
}

// Returns how many bytes it read: fewer than n at the end of the file.
uint readi(struct inode *ip, void *to, uint offset, uint n) {
  if (offset >= ip->disk.size)
    return 0;
  n = min(n, ip->disk.size - offset);

  for (uint done = 0, piece; done < n; done += piece, offset += piece) {
    struct buf *b = bread_at(ip, offset);
    piece = min(n - done, BSIZE - offset % BSIZE);
    memcpy((char *)to + done, b->data + offset % BSIZE, piece);
    brelse(b);
  }
  return n;
}

// Returns how many bytes it wrote: fewer than n if the disk is full, or the file can grow no more.
uint writei(struct inode *ip, const void *from, uint offset, uint n) {
  uint done = 0;

  if (offset > ip->disk.size)
    return 0;

  while (done < n && offset / BSIZE < MAXFILE) {
    uint block = bmap(ip, offset / BSIZE, true);
    if (block == 0)
      break;
    uint piece = min(n - done, BSIZE - offset % BSIZE);
    struct buf *b = bread(block);
    memcpy(b->data + offset % BSIZE, (const char *)from + done, piece);
    log_write(b);
    brelse(b);
    done += piece;
    offset += piece;
  }

  if (offset > ip->disk.size)
    ip->disk.size = offset;
  iupdate(ip); // Even a write that failed may have added an indirect block.
  return done;
}

// Empties the file.
void itrunc(struct inode *ip) {
  uint *addrs = ip->disk.addrs;

  if (addrs[NDIRECT] != 0) {
    struct buf *indirect = bread(addrs[NDIRECT]);
    bfree((uint *)indirect->data, NINDIRECT);
    brelse(indirect);
  }
  bfree(addrs, NDIRECT + 1);

  memset(addrs, 0, sizeof(ip->disk.addrs));
  ip->disk.size = 0;
  iupdate(ip);
}
