// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"

#include <algorithm>
#include <cmath>
#include <gnuradio/ccm/feedback.h>

namespace gr::ccm {

pmt::pmt_t feedback::to_pmt(int bits) const
{
    pmt::pmt_t message = pmt::make_dict();
    double noise = noise_power;
    if (bits == 0 || std::isnan(noise_power)) {
        put(message, CCM_SYMBOL("values"), pmt::init_c32vector(values.size(), values));
    } else {
        const auto* parts = reinterpret_cast<const float*>(values.data());
        std::vector<std::int8_t> codes(2 * values.size());
        float peak = std::numeric_limits<float>::min();
        for (std::size_t i = 0; i < codes.size(); ++i)
            peak = std::max(peak, std::abs(parts[i]));
        const double levels = 1 << (bits - 1), step = peak / levels;
        for (std::size_t i = 0; i < codes.size(); ++i)
            codes[i] = std::int8_t(std::min(std::floor(parts[i] / step), levels - 1));
        put(message, CCM_SYMBOL("codes"), pmt::init_s8vector(codes.size(), codes));
        put(message, CCM_SYMBOL("step"), pmt::from_double(step));
        noise += step * step / 6;
    }
    put(message, CCM_SYMBOL("noise_power"), pmt::from_double(noise));
    put(message, CCM_SYMBOL("user"), pmt::from_long(user));
    put(message, CCM_SYMBOL("frame"), pmt::from_uint64(frame));
    return message;
}

bool feedback::read(const pmt::pmt_t& message)
{
    const auto number = count_of(lookup(message, CCM_SYMBOL("frame"))),
               sender = count_of(lookup(message, CCM_SYMBOL("user")));
    const auto noise = number_of(lookup(message, CCM_SYMBOL("noise_power"))),
               step = number_of(lookup(message, CCM_SYMBOL("step")));
    if (!number || !sender || *sender >= std::uint64_t(dsp::max_users) || !noise || *noise < 0)
        return false;
    frame = *number;
    user = int(*sender);
    noise_power = float(*noise);

    thread_local std::vector<std::complex<double>> exact;
    if (read_numbers(lookup(message, CCM_SYMBOL("values")), exact)) {
        values.assign(exact.begin(), exact.end());
        return true;
    }
    thread_local std::vector<float> codes;
    if (!step || !read_reals(lookup(message, CCM_SYMBOL("codes")), codes))
        return false;
    values.resize(codes.size() / 2);
    for (std::size_t i = 0; i < values.size(); ++i)
        values[i] = float(*step) * dsp::cfloat(codes[2 * i] + 0.5f, codes[2 * i + 1] + 0.5f);
    return codes.size() % 2 == 0;
}

} // namespace gr::ccm
