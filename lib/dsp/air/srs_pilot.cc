// SPDX-License-Identifier: GPL-3.0-or-later
#include "air/pilot_waveform.h"
#include "core/require.h"

namespace gr::ccm::dsp {

using linalg::view;

namespace {

constexpr int quiet_length = BurstSamples::quiet_length;
//! A cyclic shift may be early and late by these shares of the distance to the next.
constexpr double early_share = 0.1, late_share = 0.5;

PilotWaveform::Slot slot_of(const FrameFormat& format)
{
    const int skipped = format.prefix(), length = 2 * format.fft_size();
    double earliest = skipped + length - format.pilot_slot_length(), latest = skipped;
    if (const int shifts = format.config().cyclic_shifts; shifts > 1) {
        const double distance = double(format.fft_size()) / format.config().comb / shifts;
        earliest = std::max(earliest, -early_share * distance);
        latest = std::min(latest, late_share * distance);
    }
    return { skipped, length, 0, earliest, latest, format.values(), 0, 1, true };
}

/*!
 * \brief The wideband pilot: one SRS symbol of 3GPP TS 38.211 §6.4.1.4, sent twice.
 *
 *     ĥ(n) = (Y₁(n) + Y₂(n)) s*(n) / 2,    σ² = mean |Y₁(n) − Y₂(n)|² / 4
 *
 * Y₁ and Y₂ are the scaled spectra of the two symbols, and s is the sequence. A spur that both
 * share is measured in the quiet time, as the power of the periodogram's lines within the band.
 */
class SrsPilot : public PilotWaveform
{
public:
    explicit SrsPilot(const FrameFormat& format)
        : PilotWaveform(slot_of(format)),
          d_format(format),
          d_subcarriers(format.values()),
          d_shifts(format.config().cyclic_shifts),
          d_fft(format.fft_size()),
          d_quiet_fft(quiet_length),
          d_symbol(d_fft.size()),
          d_mixed(d_subcarriers),
          d_differences(d_subcarriers),
          d_tapered(quiet_length),
          d_transform(quiet_length),
          d_bins{ d_symbol, d_symbol },
          d_taper(quiet_length),
          d_spectrum(quiet_length),
          d_sorted(quiet_length)
    {
        for (int shift = 0; shift < d_shifts; ++shift)
            d_sequences.push_back(format.pilot_sequence(shift * format.config().comb));
        for (int n = 0; n < quiet_length; ++n)
            d_taper[n] = float(std::pow(std::sin(pi * (n + 0.5) / quiet_length), 2));
        const float taper_energy = dot(d_taper.data(), d_taper.data(), quiet_length);
        scale(d_taper.data(), 1 / std::sqrt(quiet_length * taper_energy), quiet_length);
    }

    std::vector<cfloat> samples(int pilot) const override
    {
        const int size = d_fft.size();
        Complexes bins(size), symbol(size);
        for (int n = 0; n < d_subcarriers; ++n)
            bins[bin_of(pilot, n)] = sequence_of(pilot)[n] / std::sqrt(float(d_subcarriers));
        d_fft.inverse(bins, symbol);
        std::vector<cfloat> whole(d_format.pilot_slot_length());
        for (std::size_t n = 0; n < whole.size(); ++n)
            whole[n] = symbol[(n + size - slot.skipped) % size];
        return whole;
    }

    //! Cyclic shifts are delays. A joint Wiener filter separates them without a window's edge
    //! errors.
    void prepare() override
    {
        if (d_shifts == 1)
            return;
        const int size = d_subcarriers;
        require(size <= 1024, "cyclic_shifts above 1 need at most 1024 subcarriers, not ", size);
        require(size >= 8 * d_shifts, "cyclic_shifts needs 8 subcarriers per shift: ", d_shifts,
                " is too many for ", size);
        const double width = (early_share + late_share) / d_shifts,
                     centre = (late_share - early_share) / 2 / d_shifts;
        Complexes total(size * size);
        d_shift_filter.resize(total.size());
        const auto own = view(d_shift_filter.data(), size, size),
                   all = view(total.data(), size, size);
        for (int column = 0; column < size; ++column) {
            for (int row = 0; row < size; ++row) {
                const int lag = row - column;
                own(row, column) =
                    cfloat(sinc(width * lag) * std::polar(1.0, -2 * pi * centre * lag));
                all(row, column) = lag % d_shifts ? 0 : float(d_shifts) * own(row, column);
            }
        }
        linalg::add_to_diagonal(all, 1e-3f * float(d_shifts));
        linalg::cholesky(all);
        linalg::cholesky_solve(all, own);
    }

    float estimate(int pilot,
                   const cfloat* samples,
                   int stride,
                   const cfloat* rotation,
                   cfloat* ls,
                   cfloat* residuals) override
    {
        const int size = d_fft.size(), count = d_subcarriers;
        for (int half = 0; half < 2; ++half) {
            for (int n = 0; n < size; ++n)
                d_symbol[n] = samples[std::ptrdiff_t(half * size + n) * stride] *
                              std::conj(rotation[half * size + n]);
            d_fft.forward(d_symbol, d_bins[half]);
        }
        const std::vector<cfloat>& sequence = sequence_of(pilot);
        const float gain = 0.5f * std::sqrt(float(count)) / float(size);
        cfloat* mixed = d_shifts == 1 ? ls : d_mixed.data();
        float noise = 0;
        for (int n = 0, bin = bin_of(pilot, 0); n < count; ++n, bin += d_format.config().comb) {
            const cfloat first = d_bins[0][bin % size], second = d_bins[1][bin % size];
            mixed[n] = gain * (first + second) * std::conj(sequence[n]);
            noise += power_of(d_differences[n] = gain * (first - second));
        }
        if (mixed != ls)
            linalg::adjoint_times(view(d_shift_filter.data(), count, count), view(mixed, count),
                                  view(ls, count));
        for (int i = 0, kept = std::min(count, DirectionalPower::most_snapshots); i < kept; ++i)
            residuals[i] = d_differences[i * count / kept];
        return noise / float(count);
    }

    cfloat half_slot_turn(const cfloat* samples, int stride, const cfloat*) const override
    {
        cfloat turn = 0;
        for (std::ptrdiff_t n = 0, size = d_fft.size(); n < size; ++n)
            turn += samples[(n + size) * stride] * std::conj(samples[n * stride]);
        return turn;
    }

    BurstReport::Quiet measure_quiet(const BurstSamples& samples, double offset) override
    {
        std::fill(d_spectrum.begin(), d_spectrum.end(), 0);
        for (int m = 0; m < samples.channels(); ++m) {
            multiply(samples.quiet(m), d_taper.data(), d_tapered.data(), quiet_length);
            d_quiet_fft.forward(d_tapered, d_transform);
            for (int k = 0; k < quiet_length; ++k)
                d_spectrum[k] += power_of(d_transform[k]) / float(samples.channels());
        }
        d_sorted = d_spectrum;
        std::nth_element(d_sorted.begin(), d_sorted.begin() + quiet_length / 2, d_sorted.end());
        // Even directional noise, whose median is ln 2 of its mean, passes this once in 1000
        // bursts.
        const float threshold = 18 * d_sorted[quiet_length / 2];
        const double edge = -d_format.subcarrier_frequency(0, 0) + 2.0 / d_fft.size();
        float lines = 0, band = 0;
        int bins = 0;
        for (int k = 0; k < quiet_length; ++k) {
            if (std::abs(std::remainder(double(k) / quiet_length - offset / (2 * pi), 1.0)) <
                edge) {
                lines += d_spectrum[k] > threshold ? d_spectrum[k] : 0;
                band += d_spectrum[k];
                ++bins;
            }
        }
        const float to_estimate = float(d_subcarriers) / float(slot.length);
        return { unknown, unknown, lines, band / float(bins) * quiet_length * to_estimate };
    }

    NoiseCovariance noise_of(const SlotMeasurement& own,
                             const BurstReport::Quiet& quiet) const override
    {
        // What the burst itself adds, such as phase noise, is smooth over the band: no filter
        // helps.
        const bool distorted = own.noise_power > (scatter(own.freedom) + 0.3f) * quiet.band_power;
        const float distortion = distorted ? own.noise_power - quiet.band_power : 0;
        return { noise_measured, own.noise_power,
                 std::max(own.directional_power, distortion) + quiet.interference_power,
                 own.freedom };
    }

    //! Beyond its own delays, a cyclic shift is taken for the next one.
    float lost_share(double delay) const override
    {
        const float missed = missed_share(delay);
        return missed > 0 && d_shifts > 1 ? 1 : missed;
    }
    float leaked_share(float overlap, double delay) const override
    {
        return std::min(overlap, lost_share(delay));
    }
    cdouble path_response(double lag, float) const override
    {
        return sinc(double(d_subcarriers) * d_format.config().comb / d_fft.size() * lag);
    }

private:
    const std::vector<cfloat>& sequence_of(int pilot) const
    {
        return d_sequences[pilot / d_format.config().comb % d_shifts];
    }
    int bin_of(int pilot, int subcarrier) const
    {
        const int size = d_fft.size();
        return int(std::lround(d_format.subcarrier_frequency(pilot, subcarrier) * size) + size) %
               size;
    }

    const FrameFormat d_format;
    const int d_subcarriers, d_shifts;
    Fft d_fft, d_quiet_fft;
    std::vector<std::vector<cfloat>> d_sequences; //!< by cyclic shift
    Complexes d_symbol, d_shift_filter, d_mixed, d_differences, d_tapered, d_transform;
    std::array<Complexes, 2> d_bins;
    Floats d_taper, d_spectrum, d_sorted;
};

} // namespace

std::unique_ptr<PilotWaveform> make_srs_pilot(const FrameFormat& format)
{
    return std::make_unique<SrsPilot>(format);
}

} // namespace gr::ccm::dsp
