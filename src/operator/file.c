#include "operator/operator.h"

idbf_status idbf_operator_save(idbf_operator *op, const char *path) {
  return idbf_fail(idbf_operator_begin(op), IDBF_ERROR_WRITE, "%s: saving is not available yet",
                   path);
}

idbf_status idbf_operator_load(idbf_operator *op, const char *path) {
  return idbf_fail(idbf_operator_begin(op), IDBF_ERROR_READ, "%s: loading is not available yet",
                   path);
}
