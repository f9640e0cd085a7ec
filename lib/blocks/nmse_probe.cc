// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/core/require.h"
#include "ports.h"

#include <gnuradio/ccm/nmse_probe.h>

namespace gr::ccm {

namespace {

//! What the best phase, and the best slope of it, add to the real part of the overlaps' sum.
double gain_of_turning(const std::vector<std::complex<double>>& overlaps)
{
    const auto turned = [&](double slope) {
        std::complex<double> sum = 0;
        const auto step = std::polar(1.0, slope);
        for (const auto& overlap : overlaps)
            sum = sum * step + overlap;
        return sum;
    };
    std::complex<double> lagged = 0;
    for (std::size_t n = 1; n < overlaps.size(); ++n)
        lagged += overlaps[n] * std::conj(overlaps[n - 1]);
    double slope = std::arg(lagged);
    for (double step = 2.0 / double(overlaps.size()); step * double(overlaps.size()) > 1e-4;
         step /= 2)
        for (const double trial : { slope - step, slope + step })
            slope = std::abs(turned(trial)) > std::abs(turned(slope)) ? trial : slope;
    return std::max(std::abs(turned(slope)), std::abs(turned(0))) - turned(0).real();
}

} // namespace

nmse_probe::nmse_probe(const dsp::Link& link, int subcarriers)
    : nmse_probe(link, subcarriers, false)
{
}

nmse_probe::nmse_probe(const dsp::Link& link, int subcarriers, bool free_phase)
    : frame_block("nmse_probe",
                  { { response_port(link, subcarriers),
                      complex_port(link.antennas(), link.users() * std::max(subcarriers, 1)) },
                    { optional(float_port(link.users())) },
                    link.users() }),
      d_link(link),
      d_subcarriers(subcarriers),
      d_free_phase(free_phase)
{
    dsp::require_range("subcarriers", subcarriers, 1, dsp::max_subcarriers);
}

frame_block::outcome nmse_probe::process(frame_info& info, const frame_data& data)
{
    const std::scoped_lock lock(d_mutex);
    const int size = d_link.antennas() * d_subcarriers;
    for (int user = 0; user < d_link.users(); ++user) {
        const cfloat *estimate = data.in<cfloat>(0) + user * size,
                     *truth = data.in<cfloat>(1) + user * size;
        double error = 0, power = 0;
        d_overlaps.assign(d_free_phase ? d_subcarriers : 0, 0);
        for (int i = 0; i < size; ++i) {
            if (d_link.grid().active(i / d_subcarriers)) {
                error += std::norm(estimate[i] - truth[i]);
                power += std::norm(truth[i]);
                if (d_free_phase)
                    d_overlaps[i % d_subcarriers] += std::complex<double>(estimate[i]) *
                                                     std::conj(std::complex<double>(truth[i]));
            }
        }
        if (d_free_phase)
            error = std::max(error - 2 * gain_of_turning(d_overlaps), 1e-12 * power);
        const bool valid = info.rows[user].valid && std::isfinite(error / power);
        // A row that was lost is no better than a guess of zero. Without a truth there is no score.
        const bool scored = has_frame(1) && power > 0 && std::isfinite(power);
        const double nmse = valid ? error / power : 1;
        data.out<float>(0)[user] = scored ? float(10 * std::log10(nmse)) : dsp::unknown;
        d_totals.nmse += scored ? nmse : 0;
        d_totals.scored += scored;
        d_totals.invalid += !valid;
    }
    ++d_totals.frames;
    return outcome::produced;
}

nmse_probe::totals nmse_probe::snapshot() const
{
    const std::scoped_lock lock(d_mutex);
    return d_totals;
}

double nmse_probe::nmse_db() const
{
    const totals now = snapshot();
    return 10 * std::log10(now.nmse / double(now.scored));
}

std::uint64_t nmse_probe::frames() const { return snapshot().frames; }
std::uint64_t nmse_probe::invalid() const { return snapshot().invalid; }

void nmse_probe::reset()
{
    const std::scoped_lock lock(d_mutex);
    d_totals = {};
}

} // namespace gr::ccm
