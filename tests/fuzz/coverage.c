// GCC reports each block that runs by a call, and libFuzzer reads only arrays of counters. This joins the two.

#include <stdint.h>

enum { BITS = 16 };

static uint8_t counters[1 << BITS];
// libFuzzer wants an address and flags for each counter, and uses them only in reports.
static uintptr_t places[2 << BITS];

typedef void Register(void *start, void *stop);

static Register *register_counters, *register_places;

// Atheris announces Python's counters by these names, which GCC's sanitizer runtime would swallow. It still warns
// that they come from another library.
void __sanitizer_cov_8bit_counters_init(void *start, void *stop) { register_counters(start, stop); }
void __sanitizer_cov_pcs_init(void *start, void *stop) { register_places(start, stop); }

void register_kernel_counters(Register *for_counters, Register *for_places) {
    register_counters = for_counters;
    register_places = for_places;
    register_counters(counters, counters + (1 << BITS));
    register_places(places, places + (2 << BITS));
}

void __sanitizer_cov_trace_pc(void) {
    uint64_t place = (uintptr_t)__builtin_return_address(0);
    uint8_t *counter = &counters[place * 0x9E3779B97F4A7C15u >> (64 - BITS)];
    *counter += *counter < UINT8_MAX;
}
