#include "petsc/log.h"

static const char *const event_names[IDBF_EVENT_COUNT] = {
    "IDBFTrees", "IDBFPlan", "IDBFOuter", "IDBFSubblocks",  "IDBFCheck",
    "IDBFApply", "IDBFSave", "IDBFLoad",  "IDBFSweepSetUp", "IDBFSweep"};

/* PETSc numbers its events for the whole process, so these are the layer's only static state. */
static PetscLogEvent events[IDBF_EVENT_COUNT];
static PetscBool running[IDBF_EVENT_COUNT], registered;

static PetscErrorCode ForgetEvents(void) {
  PetscFunctionBegin;
  registered = PETSC_FALSE;
  PetscFunctionReturn(0);
}

PetscErrorCode IDBFLogRegister(void) {
  PetscClassId class_id;

  PetscFunctionBegin;
  if (registered) PetscFunctionReturn(0);
  PetscCall(PetscClassIdRegister("IDBF", &class_id));
  for (int event = 0; event < IDBF_EVENT_COUNT; event++)
    PetscCall(PetscLogEventRegister(event_names[event], class_id, &events[event]));
  PetscCall(PetscRegisterFinalize(ForgetEvents));
  registered = PETSC_TRUE;
  PetscFunctionReturn(0);
}

PetscErrorCode IDBFLogBegin(IDBFEvent event) {
  PetscFunctionBegin;
  PetscCall(IDBFLogRegister());
  if (!running[event]) PetscCall(PetscLogEventBegin(events[event], 0, 0, 0, 0));
  running[event] = PETSC_TRUE;
  PetscFunctionReturn(0);
}

PetscErrorCode IDBFLogEnd(IDBFEvent event) {
  PetscFunctionBegin;
  if (running[event]) PetscCall(PetscLogEventEnd(events[event], 0, 0, 0, 0));
  running[event] = PETSC_FALSE;
  PetscFunctionReturn(0);
}

void IDBFLogMonitor(idbf_phase phase, double fraction, void *ctx) {
  (void)ctx;
  if ((unsigned)phase > IDBF_PHASE_CHECK) return;
  if (fraction <= 0) (void)IDBFLogBegin((IDBFEvent)phase);
  if (fraction >= 1) (void)IDBFLogEnd((IDBFEvent)phase);
}
