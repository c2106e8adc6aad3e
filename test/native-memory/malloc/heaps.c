// Uses malloc in many ways, prints what malloc says of itself as JSON, and then aborts.
// The argument `sbrk` takes memory from under malloc, and `walled` makes brk fail.
#define _GNU_SOURCE
#include <malloc.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { THREADS = 4, BLOCKS = 6000, MARKED = 5000, MAPPED = 300000 };

static pthread_barrier_t barrier;
static void *kept[THREADS + 1][BLOCKS];
static void *mapped[8];

static void churn(long number) {
  void **blocks = kept[number];
  unsigned seed = number;
  for (int i = 0; i < BLOCKS; i++) blocks[i] = malloc(1 + rand_r(&seed) % (i % 4 ? 120 : 3000));
  // The small blocks go last, or malloc would merge them and empty its fast bins.
  for (int small = 0; small < 2; small++)
    for (int i = 0; i < BLOCKS; i += 3)
      if ((i % 4 != 0) == small) free(blocks[i]), blocks[i] = NULL;
}

static void *work(void *number) {
  // One arena outgrows its first heap.
  for (int i = 0; number == (void *)1 && i < 700; i++) memset(malloc(100000), 0, 8);
  churn((long)number);
  pthread_barrier_wait(&barrier);
  for (;;) pause();
}

static size_t *map(size_t size) { return mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0); }

int main(int count, char **arguments) {
  const char *mode = count > 1 ? arguments[1] : "";
  static char output[1000];
  setvbuf(stdout, output, _IOFBF, sizeof output);
  char *marked[3];
  for (int i = 0; i < 3; i++) marked[i] = strcpy(malloc(MARKED), "marked");
  for (int i = 0; i < 20; i++) memset(malloc(200), 0, 200);
  if (!strcmp(mode, "sbrk")) memset(sbrk(10000), 0x41, 10000);
  if (!strcmp(mode, "walled")) mmap(sbrk(0), 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);

  // A mapped chunk between two mappings of other code, in which data looks like further chunks.
  size_t *above = map(3 << 20);
  mapped[0] = malloc(3 << 20);
  size_t *below = map(3 << 20);
  above[512 + 1] = 0x30002;
  below[1024 + 1] = 0x100000002;
  mapped[1] = malloc(MAPPED);
  mapped[2] = memalign(32, MAPPED);
  mapped[3] = memalign(1 << 16, MAPPED);
  mapped[4] = realloc(memalign(4096, MAPPED), 3 * MAPPED);

  pthread_barrier_init(&barrier, NULL, THREADS + 1);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, 1 << 18);
  for (long number = 1; number <= THREADS; number++) pthread_create(&(pthread_t){0}, &attributes, work, (void *)number);
  pthread_barrier_wait(&barrier);
  churn(0);

#if __GLIBC_PREREQ(2, 33) && !defined OLD_GLIBC
  struct mallinfo2 info = mallinfo2();
#else
  struct mallinfo info = mallinfo();
#endif
  printf("{\"used\":%zu,\"free\":%zu,\"mappedCount\":%zu,\"marked\":[%zu,%zu,%zu],\"mapped\":[",
         (size_t)info.uordblks + info.hblkhd, (size_t)info.fordblks, (size_t)info.hblks,
         (size_t)marked[0], (size_t)marked[1], (size_t)marked[2]);
  for (int i = 0; i < 5; i++) printf("%s[%zu,%zu]", i ? "," : "", (size_t)mapped[i], malloc_usable_size(mapped[i]));
  printf("]}\n");
  fflush(stdout);
  abort();
}
