/* Every list of lists.h, as it is and in UTF-16. */
#include "lists.h"

int main(void) {
  for (const list *at = lists; at < lists + LISTS; at++) {
    const size_t size = strlen(at->text);
    check_reading((idbf_span){at->text, at->text + size}, at->reading, at->expected, at->text);
    if (*at->text & 0x80) continue;
    char wide[512] = "\xff\xfe";
    for (size_t i = 0; i < size && 2 * i + 4 <= sizeof wide; i++)
      wide[2 * i + 2] = at->text[i];
    check_reading((idbf_span){wide, wide + 2 * size + 2}, at->reading, at->expected, at->text);
  }
  return check_finish();
}
