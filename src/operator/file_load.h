/* The state of a load. Every word after the header is read by one rank, so the ranks' checksums add
 * up to the file's. Nothing read is trusted: a file may be inconsistent under a right checksum. */
#ifndef IDBF_OPERATOR_FILE_LOAD_H
#define IDBF_OPERATOR_FILE_LOAD_H

#include "operator/file_format.h"
#include "operator/file_stream.h"

typedef struct idbf_loader {
  idbf_operator *op;
  idbf_factors *f;
  idbf_error *error;
  idbf_stream stream;
  idbf_file_header header;
  idbf_file_sections at;
  int64_t memory_limit;
  idbf_list extents; /* for each block of the factors, the idbf_range of its bytes */
} idbf_loader;

/* Collective, and agrees on the error, including one recorded before. Adds the blocks to the
 * factors, and lists their extents. */
idbf_status idbf_load_table(idbf_loader *loader);

/* Collective, and agrees on the error. Places, reads and connects the pieces of those blocks. */
idbf_status idbf_load_pieces(idbf_loader *loader);

#endif
