#include "kernel.h"

extern const struct kernel gfni_avx512_kernel, gfni_avx2_kernel, avx2_kernel, neon_kernel,
    portable_kernel;

static const struct kernel *const kernels[] = {
#if defined(__x86_64__)
    &gfni_avx512_kernel,
    &gfni_avx2_kernel,
    &avx2_kernel,
#elif defined(__AARCH64EL__)
    &neon_kernel,
#endif
    &portable_kernel,
};

const struct kernel *usable_kernel(size_t index)
{
    for (size_t i = 0; i < sizeof kernels / sizeof *kernels; i++)
        if (kernels[i]->usable() && index-- == 0)
            return kernels[i];
    return NULL;
}
