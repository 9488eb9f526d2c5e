/* Preloaded into sanitized tests. Open MPI unloads its plug-ins before the leak check, which then
 * cannot name them, and so cannot tell their leaks from ours. */
#include <dlfcn.h>

int dlclose(void *handle) {
  (void)handle;
  return 0;
}
