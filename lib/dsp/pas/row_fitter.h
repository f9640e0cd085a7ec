// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pas/focus_search.h"
#include "pas/locating_tools.h"
#include "users/snapshot_memory.h"

namespace gr::ccm::dsp {

//! What one thread needs to fit a PAS to a row's snapshots.
struct RowFitter : LocatingTools {
    explicit RowFitter(const Link& link)
        : LocatingTools(link.sites()),
          method(
              make_pas_estimator(link.locates_users() ? link.method() : Method::adaptive, *this)),
          periodogram(manifold(), link.config().memory * link.slants()),
          cold_state(method->blank_state()),
          ports(link, link.sites(), false),
          whitened(link.antennas()),
          row(link.antennas()),
          frames(std::size_t(link.config().memory) * link.antennas())
    {
        if (link.config().nearest_m)
            focus.emplace(link, manifold());
    }

    //! Returns the white power. Without a \p state the fit starts anew.
    float fit(const Snapshots& snapshots, const float* support, PasState* state, float* pas)
    {
        periodogram.compute(snapshots);
        return method->estimate({ snapshots,
                                  periodogram,
                                  support,
                                  {},
                                  state ? *state : cold_state,
                                  state && snapshots.count > ports.parts() },
                                pas);
    }

    SnapshotMemory::Tools memory_tools() { return { manifold(), solver(), scratch, whitened }; }

    std::unique_ptr<PasEstimator> method;
    Periodogram periodogram;
    PasState cold_state;
    Ports ports;
    std::optional<FocusSearch> focus;
    Complexes whitened, row, frames;
};

} // namespace gr::ccm::dsp
