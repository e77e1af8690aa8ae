// A parser of a made-up image format, with a planted bug. An image is "IMG1", and then records: three letters and a byte.
typedef unsigned char u8;

enum { PALETTES = 4, COLOURS = 256 };
unsigned palettes[PALETTES][COLOURS];
unsigned background;

static int starts(const u8 *bytes, u8 a, u8 b, u8 c) { return bytes[0] == a && bytes[1] == b && bytes[2] == c; }

__attribute__((section(".start"))) int parse(const u8 *data, unsigned long size) {
  if (size < 4 || !starts(data, 'I', 'M', 'G') || data[3] != '1') return -1;
  for (const u8 *record = data + 4; record + 4 <= data + size; record += 4) {
    if (starts(record, 'B', 'K', 'G')) background = record[3];
    // The bug: nothing checks the palette's number.
    else if (starts(record, 'P', 'A', 'L')) palettes[record[3]][0] = background;
    else return -2;
  }
  return 0;
}
