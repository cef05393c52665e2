// printf() gathers its text and writes it in one go, so that the lines of processes that print at
// the same time do not run into each other. lib/format.h lists the conversions.

#include "format.h"
#include "user.h"

struct output {
  int fd;
  int length;
  char text[256];
};

static void flush(struct output *output) {
  write(output->fd, output->text, output->length);
  output->length = 0;
}

static void gather(char c, void *context) {
  struct output *output = context;

  if (output->length == sizeof(output->text))
    flush(output);
  output->text[output->length++] = c;
}

void printf(int fd, const char *format, ...) {
  struct output output;
  va_list args;

  output.fd = fd;
  output.length = 0;
  va_start(args, format);
  vformat(gather, &output, format, args);
  va_end(args);
  flush(&output);
}
