#include <stdarg.h>
#include "runtime.h"

static void
put(char c)
{
  while(!(inb(0x3fd) & 0x20))
    ;
  outb(0x3f8, c);
}

static void
put_number(u32 value, u32 base)
{
  if(value >= base)
    put_number(value / base, base);
  put("0123456789abcdef"[value % base]);
}

void
print(const char *format, ...)
{
  va_list args;

  va_start(args, format);
  for(; *format; format++){
    if(*format != '%'){
      put(*format);
    } else if(*++format == 's'){
      for(const char *s = va_arg(args, const char*); *s; s++)
        put(*s);
    } else if(*format == 'c'){
      put(va_arg(args, int));
    } else {
      int value = va_arg(args, int), negative = *format == 'd' && value < 0;
      if(negative)
        put('-');
      put_number(negative ? -(u32)value : (u32)value, *format == 'x' ? 16 : 10);
    }
  }
  va_end(args);
}

void
attempt(const char *text, struct frame start)
{
  static const char names[][3] = {"DE", "DB", "02", "BP", "OF", "BR", "UD", "NM", "DF",
                                  "09", "TS", "NP", "SS", "GP", "PF", "15", "MF"};

  enter(&start);
  print("ring %d: %s -> ", start.cs & 3, text);
  if(last.vector == DONE){
    print("%x\n", last.eax);
    return;
  }
  if(last.vector < COUNT(names))
    print("#%s(%x)", names[last.vector], last.error);
  else
    print("vector %x", last.vector);
  if(last.eip - start.eip < 256)
    print(" at +%d", last.eip - start.eip);
  else
    print(" at %x", last.eip);
  if(last.vector == 14)
    print(" address %x", READ_CR(2));
  print("\n");
}
