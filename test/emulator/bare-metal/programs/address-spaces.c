// What changes while an address space is not in use must show when it is next loaded.

#include "runtime.h"

#define SPACES 20
#define PAGES 100
// Often enough for a quick JIT to compile the visit.
#define VISITS 200

static u32 directories[SPACES][1024] PAGE_ALIGNED, tables[SPACES][1024] PAGE_ALIGNED;
static volatile u32 frames[SPACES + 1][1024] PAGE_ALIGNED;
static volatile u8 code[2][PAGE] PAGE_ALIGNED;

#define CODE_PAGE PAGES

static void
set_entry(u32 *table, u32 index, const volatile void *frame)
{
  ((volatile u32*)table)[index] = (u32)frame | OPEN;
}

static void
create_spaces(void)
{
  for(u32 space = 0; space < SPACES; space++){
    memcpy(directories[space], (void*)directory, PAGE);
    set_entry(directories[space], WINDOW >> 22, tables[space]);
    for(u32 page = 0; page < PAGES; page++)
      set_entry(tables[space], page, frames[space]);
    set_entry(tables[space], CODE_PAGE, code[0]);
    frames[space][0] = space + 1;
  }
  frames[SPACES][0] = 500;
  // mov $1000, %eax; ret, and the same with 2000.
  memcpy((void*)code[0], "\xb8\xe8\x03\0\0\xc3", 6);
  memcpy((void*)code[1], "\xb8\xd0\x07\0\0\xc3", 6);
}

// Runs the space's code, and adds the first word of some of its pages.
static u32
visit(u32 space, u32 pages)
{
  WRITE_CR(3, directories[space]);
  u32 sum = ((u32 (*)(void))(WINDOW + CODE_PAGE * PAGE))();
  for(u32 page = 0; page < pages; page++){
    sum += AT(WINDOW + page * PAGE);
    AT(WINDOW + page * PAGE + 4) = sum;
  }
  WRITE_CR(3, directory);
  return sum;
}

static void
show(const char *change)
{
  u32 first = visit(0, 1), sum = 0;

  for(u32 i = 0; i < VISITS; i++)
    sum += visit(i & 1, 1);
  print("%s: %d, then %d\n", change, first, sum);
  // The last of these are sure to come after any periodic flush.
  for(u32 i = 0; i < 3; i++)
    visit(0, 1);
}

static void
changed_while_away(void)
{
  show("nothing");
  set_entry(tables[0], 0, frames[SPACES]);
  show("a page");
  set_entry(tables[0], CODE_PAGE, code[1]);
  show("the page of code");
  code[1][1]++;
  show("the code itself");
  set_entry(directories[0], WINDOW >> 22, tables[2]);
  show("the table");
  memcpy(directories[0], directories[3], PAGE);
  show("the whole directory");
}

static void
marks_cleared_while_away(void)
{
  volatile u32 *entry = &tables[1][0];

  visit(1, 1);
  *entry &= ~0x40;
  visit(1, 1);
  print("dirty again %x", *entry & 0xfff);
  *entry &= ~0x60;
  visit(1, 1);
  print(", accessed again %x\n", *entry & 0xfff);
}

// A page that one space writes to freely becomes another's table.
static void
data_becomes_a_table(void)
{
  set_entry(tables[4], 0, tables[5]);
  for(u32 i = 0; i < 3; i++){
    WRITE_CR(3, directories[4]);
    AT(WINDOW) = (u32)frames[10 + i] | OPEN;
    print("through a table written as data: %d\n", visit(5, 1));
  }
}

static void
many(u32 spaces, u32 pages)
{
  u32 sum = 0;

  for(u32 i = 0; i < VISITS; i++)
    sum = sum * 3 + visit(SPACES - 1 - i % spaces, pages);
  print("%d spaces of %d pages: %x\n", spaces, pages, sum);
}

void
main(void)
{
  enable_paging(OPEN);
  create_spaces();
  changed_while_away();
  marks_cleared_while_away();
  many(SPACES, 2);
  many(3, PAGES);
  data_becomes_a_table();
}
