// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <functional>

namespace gr::ccm::dsp {

//! While it exists, stages that this thread calls run \p check between rows. It may throw.
class InterruptionScope
{
public:
    explicit InterruptionScope(const std::function<void()>& check);
    InterruptionScope(const InterruptionScope&) = delete;
    ~InterruptionScope();

private:
    const std::function<void()>* d_outer;
};

//! A stage that is interrupted here leaves its outputs unfinished, and can be called again.
void interruption_point();

} // namespace gr::ccm::dsp
