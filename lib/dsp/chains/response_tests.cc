// SPDX-License-Identifier: GPL-3.0-or-later
#include "chains/response_tests.h"

#include <utility>

namespace gr::ccm::dsp {

namespace {
constexpr int least_subcarriers = 12;
constexpr float least_delay = 0.2f;
//! Of the power. A simulation without noise gives equal channels too, and leaves less than this.
constexpr float certain_noise = 1e-4f;
} // namespace

ResponseTests::ResponseTests(int chains, int subcarriers)
    : d_chains(chains),
      d_subcarriers(subcarriers),
      d_copied(chains),
      d_order(chains)
{
    if (subcarriers < least_subcarriers)
        return;
    d_turning.emplace(chains, subcarriers);
    d_delays.emplace(chains, subcarriers, least_delay);
    d_report.chains.reserve(chains);
}

void ResponseTests::forget()
{
    if (d_turning)
        d_turning->forget();
}

void ResponseTests::begin_frame(const BurstReport& given, bool phases_count)
{
    d_is_due = true;
    d_is_foreign = phases_count && given.pilots.empty();
    d_needs_delays = given.chains.empty();
    d_report.clear();
    std::fill(d_copied.begin(), d_copied.end(), false);
}

void ResponseTests::mark_copies(const cfloat* response, float seen_noise)
{
    const int values = d_chains * d_subcarriers;
    if (!(seen_noise * float(values) > certain_noise * energy(response, values)))
        return;
    // Copies have the same sum, and so become neighbours.
    for (int m = 0; m < d_chains; ++m) {
        const float* parts = parts_of(row_of(response, m, d_subcarriers));
        d_order[m] = { sum(parts, 2 * d_subcarriers), m };
    }
    std::sort(d_order.begin(), d_order.end());
    for (int i = 1; i < d_chains; ++i) {
        const int a = d_order[i - 1].second, b = d_order[i].second;
        const cfloat *first = row_of(response, a, d_subcarriers),
                     *second = row_of(response, b, d_subcarriers);
        if (d_order[i].first != 0 && std::equal(first, first + d_subcarriers, second))
            d_copied[a] = d_copied[b] = true;
    }
}

void ResponseTests::add(const cfloat* response, float noise, float seen_noise)
{
    if (!std::exchange(d_is_due, false))
        return;
    mark_copies(response, seen_noise);
    if (!d_is_foreign || !d_turning)
        return;
    d_turning->add(response, noise);
    if (!d_needs_delays)
        return;
    d_delays->measure(response, noise);
    for (int m = 0; m < d_chains; ++m)
        d_report.chains.push_back({ -d_delays->shift(m) * float(d_subcarriers) });
}

bool ResponseTests::name_copies(Fault& fault) const
{
    return fault.set_on(Fault::copied, d_chains, [&](int m) { return d_copied[m]; });
}

} // namespace gr::ccm::dsp
