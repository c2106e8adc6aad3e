// The least that a profiler needs in native code. Profiler.cs decides what it does.
#include <pthread.h>
#include <stdint.h>

typedef int (*Method)(intptr_t, intptr_t, intptr_t, intptr_t, intptr_t, intptr_t, intptr_t, intptr_t, intptr_t);

/** A COM call: the object, then its arguments. */
typedef struct {
  intptr_t slot, values[9];
  int result;
} Call;

enum { QUERY_INTERFACE = 0, INITIALIZE = 3, SET_EVENT_MASK = 16, GET_REJIT_PARAMETERS = 84, CALLBACK_SLOTS = 90 };
enum { ENABLE_REJIT = 0x40000, NO_INTERFACE = (int)0x80004002 };

/** The runtime's ICorProfilerInfo4. */
intptr_t info;
/** What to ask of the ICorProfilerFunctionControl at the next ReJIT. A slot of 0 asks nothing. */
Call at_rejit[2];

static void *invoke(void *argument) {
  Call *call = argument;
  intptr_t *v = call->values;
  call->result = (*(Method **)v[0])[call->slot](v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7], v[8]);
  return 0;
}

/** The runtime refuses most of a profiler's calls on a managed thread. */
void invoke_apart(Call *call) {
  pthread_t thread;
  pthread_create(&thread, 0, invoke, call);
  pthread_join(thread, 0);
}

static int succeed(void) { return 0; }

/** IUnknown, IClassFactory and ICorProfilerCallback 1 to 4, each by the first word of its id. */
static int query_interface(void *self, const uint32_t *id, void **result) {
  static const uint32_t known[] = {0, 1, 0x176fbed1, 0x8a8cc829, 0x4fd2ed52, 0x7b63b2e3};
  *result = 0;
  for (unsigned i = 0; i < sizeof known / sizeof *known; i++)
    if (known[i] == *id) *result = self;
  return *result ? 0 : NO_INTERFACE;
}

static int initialize(void *self, intptr_t runtime) {
  static const uint32_t info4[] = {0x0d8fdcaa, 0x47bf6257, 0xda94bfb1, 0xee6684c8};
  invoke(&(Call){QUERY_INTERFACE, {runtime, (intptr_t)info4, (intptr_t)&info}});
  Call mask = {SET_EVENT_MASK, {info, ENABLE_REJIT}};
  invoke(&mask);
  return mask.result;
}

static int get_rejit_parameters(void *self, intptr_t module, uint32_t method, intptr_t control) {
  for (Call *call = at_rejit; call < at_rejit + 2 && call->slot; call++) {
    call->values[0] = control;
    invoke(call);
  }
  return 0;
}

static int create_instance(void *self, void *outer, const void *id, void **result) {
  static void *slots[CALLBACK_SLOTS], *callback = slots;
  for (int slot = 0; slot < CALLBACK_SLOTS; slot++) slots[slot] = succeed;
  slots[QUERY_INTERFACE] = query_interface;
  slots[INITIALIZE] = initialize;
  slots[GET_REJIT_PARAMETERS] = get_rejit_parameters;
  *result = &callback;
  return 0;
}

int DllGetClassObject(const void *class, const void *id, void **result) {
  static void *slots[] = {query_interface, succeed, succeed, create_instance, succeed}, *factory = slots;
  *result = &factory;
  return 0;
}
