// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/require.h"
#include "core/vectors.h"

#include <gnuradio/ccm/dsp/adaptive_reconstructor.h>
#include <gnuradio/ccm/dsp/angle_estimator.h>
#include <gnuradio/ccm/dsp/sparse_filter.h>
#include <gnuradio/ccm/dsp/uplink_chain.h>
#include <gnuradio/ccm/dsp/uplink_mmse.h>
#include <gnuradio/ccm/dsp/window_reconstructor.h>

namespace gr::ccm::dsp {

struct UplinkChain::State {
    explicit State(const Link& link)
    {
        if (link.uses_covariance())
            mmse.emplace(link);
        if (link.locates_users()) {
            adaptive.emplace(link);
            return;
        }
        angles.emplace(link);
        windowed.emplace(link);
        if (link.traits().filter != Filter::none) {
            filter.emplace(link);
            separated.resize(std::size_t(link.rows()) * link.antennas());
        }
        if (mmse)
            filtered.resize(std::size_t(link.rows()) * link.antennas());
    }

    std::optional<AdaptiveReconstructor> adaptive;
    std::optional<AngleEstimator> angles;
    std::optional<SparseFilter> filter;
    std::optional<WindowReconstructor> windowed;
    std::optional<UplinkMmse> mmse;
    Complexes separated, filtered;
};

UplinkChain::UplinkChain(const Link& link) : d_state(std::make_unique<State>(link)) {}
UplinkChain::~UplinkChain() = default;

void UplinkChain::process(
    Rows rows, const cfloat* ls, Bearing* bearings, float* pas, cfloat* estimate)
{
    process(rows, ls, nullptr, bearings, pas, estimate);
}

void UplinkChain::process(Rows rows,
                          const cfloat* ls,
                          const cfloat* earlier,
                          Bearing* bearings,
                          float* pas,
                          cfloat* estimate)
{
    State& s = *d_state;
    if (s.adaptive) {
        s.adaptive->process(rows, ls, earlier, pas, bearings);
        s.mmse->process(rows, ls, pas, estimate);
        return;
    }
    // The last stage that the method has writes the estimate.
    cfloat* filtered = s.mmse ? s.filtered.data() : estimate;
    cfloat* separated = s.filter ? s.separated.data() : filtered;
    s.angles->process(rows, ls, bearings, separated);
    if (s.filter)
        s.filter->process(rows, separated, bearings, filtered);
    s.windowed->process(rows, filtered, bearings, pas);
    if (s.mmse)
        s.mmse->process(rows, filtered, pas, estimate);
}

void UplinkChain::set_memory(int frames)
{
    if (d_state->adaptive)
        d_state->adaptive->set_memory(frames);
    else
        require_range("the memory of a method other than adaptive", frames, 1, 1);
}

const std::vector<Footprint>& UplinkChain::footprints() const
{
    return d_state->adaptive ? d_state->adaptive->footprints() : d_state->angles->footprints();
}

void UplinkChain::transfer(Archive& archive)
{
    if (d_state->adaptive)
        d_state->adaptive->transfer(archive);
    else
        d_state->angles->transfer(archive);
}

} // namespace gr::ccm::dsp
