/* The events that -log_view shows beside the phases of a build. */
#ifndef IDBF_PETSC_LOG_H
#define IDBF_PETSC_LOG_H

#include <idbf_petsc.h>

typedef enum {
  IDBF_EVENT_APPLY = IDBF_PHASE_CHECK + 1, /* events before it are the phases */
  IDBF_EVENT_SAVE,
  IDBF_EVENT_LOAD,
  IDBF_EVENT_SWEEP_SETUP,
  IDBF_EVENT_SWEEP,
  IDBF_EVENT_COUNT
} IDBFEvent;

PetscErrorCode IDBFLogRegister(void);
PetscErrorCode IDBFLogBegin(IDBFEvent event);
PetscErrorCode IDBFLogEnd(IDBFEvent event);

#endif
