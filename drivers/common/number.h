/* Numbers as text, several times faster than printf. */
#ifndef IDBF_DRIVERS_NUMBER_H
#define IDBF_DRIVERS_NUMBER_H

enum { DRIVER_NUMBER_SIZE = 24 };

/* Writes `value` as "%.15g" would, except that the last digit may be off by one, and returns the
 * end of the text. It needs DRIVER_NUMBER_SIZE bytes, and may leave out the closing null. */
char *driver_format_number(char *out, double value);

#endif
