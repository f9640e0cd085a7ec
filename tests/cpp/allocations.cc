// SPDX-License-Identifier: GPL-3.0-or-later
#include "allocations.h"

#include <atomic>
#include <cerrno>
#include <cstddef>

namespace {
std::atomic<std::uint64_t> count = 0;
}

std::uint64_t allocations() { return count; }

#ifdef __SANITIZE_ADDRESS__

extern "C" void __sanitizer_malloc_hook(const volatile void*, std::size_t) { ++count; }

#else

// Eigen, VOLK and FFTW bypass operator new, so the count is taken in front of glibc.
extern "C" {

void* __libc_malloc(std::size_t size);
void* __libc_memalign(std::size_t alignment, std::size_t size);

void* malloc(std::size_t size)
{
    ++count;
    return __libc_malloc(size);
}

void* memalign(std::size_t alignment, std::size_t size)
{
    ++count;
    return __libc_memalign(alignment, size);
}

int posix_memalign(void** memory, std::size_t alignment, std::size_t size)
{
    *memory = memalign(alignment, size);
    return *memory ? 0 : ENOMEM;
}
}

#endif
