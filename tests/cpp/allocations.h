// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

//! Heap allocations so far, by any thread and any library.
std::uint64_t allocations();
