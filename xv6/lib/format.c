#include "format.h"
#include "string.h"

struct field {
  format_sink *sink;
  void *context;
  int width;
  int left_aligned;
  char padding;
};

static void put_field(struct field *field, const char *text, int length) {
  int spare = field->width - length;

  // Zeros go between the sign and the digits.
  if (field->padding == '0' && *text == '-') {
    field->sink(*text++, field->context);
    length--;
  }
  for (; spare > 0 && !field->left_aligned; spare--)
    field->sink(field->padding, field->context);
  for (int i = 0; i < length; i++)
    field->sink(text[i], field->context);
  for (; spare > 0; spare--)
    field->sink(' ', field->context);
}

static void put_number(struct field *field, uint magnitude, uint base, int negative) {
  char text[sizeof("-2147483648")];
  char *end = text + sizeof(text);
  char *first = end;

  do {
    *--first = "0123456789abcdef"[magnitude % base];
    magnitude /= base;
  } while (magnitude > 0);
  if (negative)
    *--first = '-';
  put_field(field, first, end - first);
}

// Reads what stands between the % and the letter. Returns where the letter is.
static const char *parse_field(struct field *field, const char *format) {
  for (; *format == '-' || *format == '0'; format++) {
    if (*format == '-')
      field->left_aligned = 1;
    else
      field->padding = '0';
  }
  for (; *format >= '0' && *format <= '9'; format++)
    field->width = field->width * 10 + (*format - '0');
  return *format == 'l' ? format + 1 : format; // A long is the size of an int.
}

void vformat(format_sink *sink, void *context, const char *format, va_list args) {
  for (; *format != '\0'; format++) {
    if (*format != '%') {
      sink(*format, context);
      continue;
    }

    struct field field = {.sink = sink, .context = context, .padding = ' '};
    format = parse_field(&field, format + 1);
    switch (*format) {
    case 'd': {
      int value = va_arg(args, int);
      put_number(&field, value < 0 ? -(uint)value : (uint)value, 10, value < 0);
      break;
    }
    case 'u':
      put_number(&field, va_arg(args, uint), 10, 0);
      break;
    case 'x':
    case 'p':
      put_number(&field, va_arg(args, uint), 16, 0);
      break;
    case 'c': {
      char c = va_arg(args, int);
      put_field(&field, &c, 1);
      break;
    }
    case 's': {
      const char *text = va_arg(args, const char *);
      if (text == NULL)
        text = "(null)";
      put_field(&field, text, strlen(text));
      break;
    }
    case '%':
      sink('%', context);
      break;
    case '\0':
      return;
    default: // Shown as written, so that the mistake is seen.
      sink('%', context);
      sink(*format, context);
    }
  }
}
