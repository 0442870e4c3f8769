// The library stays loaded once it has started threads.
#include <stdint.h>
#include <windows.h>

enum { N = 200000 };
static int32_t start[N + 1], column[N];
static double h[N], g[N], d[N];

typedef int32_t (*step_fn)(int64_t, int64_t, const int32_t *, const int32_t *, const double *,
                           const double *, double, double, double *);

int main(void) {
    SetEnvironmentVariableA("TRSOLVE_NUM_THREADS", "2");
    HMODULE library = LoadLibraryA("trsolve.dll");
    step_fn step = (step_fn)(void (*)(void))GetProcAddress(library, "trsolve_mscg_csr");
    for (int i = 0; i < N; i++) start[i + 1] = i + 1, column[i] = i, h[i] = g[i] = 1;
    if (!step || step(N, N, start, column, h, g, 1, 1e-6, d) != 0) return 1;
    FreeLibrary(library);
    return GetModuleHandleA("trsolve.dll") ? 0 : 2;
}
