// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "propagation.h"

namespace gr::ccm::usrp {

//! From the antennas to the converters: noise, strangers, and what the receive chains do to it all.
class FrontEnd
{
public:
    explicit FrontEnd(Radio& radio);

    //! \param start of the samples, in those of the radio's time
    void process(const Radio::Chains& chains, std::int64_t start, Received& received);

private:
    void add_interferer(const Radio::Chains& chains, std::int64_t start, Received& received);
    void add_leakage(const Radio::Chains& chains, std::int64_t start, Received& received);
    void add_phase_noise(double rate_hz, Received& received);
    dsp::Randomness& noise_of(int kind, int channel);
    cfloat fault_of(int channel, double time_s) const;
    //! A phase that stays, for each \p kind of impairment and channel.
    cfloat fixed_phasor(int kind, int channel) const;

    const Options& d_options;
    Station& d_station;
    //! One stream for each use and channel, so that no sample depends on how the calls divide them.
    std::vector<dsp::Randomness> d_noise;
    SentSamples d_sent;
    std::vector<float> d_phases; //!< per board
    std::vector<cfloat> d_scratch;
};

} // namespace gr::ccm::usrp
