// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/fft.h"
#include "wideband/subcarrier_grid.h"

#include <gnuradio/ccm/dsp/wideband_beamformer.h>
#include <gnuradio/ccm/dsp/wideband_training.h>

namespace gr::ccm::dsp {

struct WidebandTraining::State {
    explicit State(const FrameFormat& settings)
        : format(settings),
          fft(format.fft_size()),
          sequence(format.pilot_sequence(0)),
          indices(in_order(format.values())),
          bins(fft.size()),
          symbol(fft.size()),
          heard(std::size_t(format.trained_beams()) * format.values())
    {
        for (const int n : indices)
            places.push_back(
                int(std::lround(format.subcarrier_frequency(0, n) * fft.size()) + fft.size()) %
                fft.size());
    }

    int start_of(int user, int beam) const
    {
        return (user * format.trained_beams() + beam) * format.training_slot_length();
    }

    const FrameFormat format;
    const Fft fft;
    const std::vector<cfloat> sequence;
    const std::vector<int> indices;
    std::vector<int> places;
    Complexes bins, symbol, heard;
};

WidebandTraining::WidebandTraining(const FrameFormat& format)
    : d_state(std::make_unique<State>(format))
{
}
WidebandTraining::~WidebandTraining() = default;

void WidebandTraining::add(int user,
                           const cfloat* beams,
                           int antennas,
                           AntennaSamples<cfloat> training)
{
    State& s = *d_state;
    const int size = s.fft.size(), count = s.format.values();
    std::fill(s.bins.begin(), s.bins.end(), 0);
    for (int beam = 0; beam < s.format.trained_beams(); ++beam) {
        for (int m = 0; m < antennas; ++m, beams += count) {
            for (int n = 0; n < count; ++n)
                s.bins[s.places[n]] = std::conj(beams[n]) * s.sequence[n];
            s.fft.inverse(s.bins, s.symbol);
            for (int n = 0, start = s.start_of(user, beam); n < s.format.training_slot_length();
                 ++n)
                training(m, start + n) += s.symbol[(n + size - s.format.prefix()) & (size - 1)];
        }
    }
}

float WidebandTraining::receive(int user, const cfloat* samples, double offset_hz, cfloat* feedback)
{
    State& s = *d_state;
    const int size = s.fft.size(), count = s.format.values(), beams = s.format.trained_beams();
    const double step = -2 * pi * offset_hz / s.format.config().sample_rate_hz;
    float noise = 0;
    for (int beam = 0; beam < beams; ++beam) {
        const int start = s.start_of(user, beam) + s.format.prefix();
        phase_ramp(step * start, step, s.symbol.data(), size);
        multiply_by(s.symbol.data(), samples + start, size);
        s.fft.forward(s.symbol, s.bins);
        for (int n = 0; n < count; ++n) {
            s.heard[beam * count + n] =
                s.bins[s.places[n]] * std::conj(s.sequence[n]) / float(size);
            noise += power_of(s.bins[(s.places[n] + 1) % size] / float(size)) / float(beams);
        }
    }
    sum_training(s.heard.data(), beams, s.indices, noise, feedback);
    return noise;
}

} // namespace gr::ccm::dsp
