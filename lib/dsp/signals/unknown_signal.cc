// SPDX-License-Identifier: GPL-3.0-or-later
// The channel of the strongest signal in a block is the principal eigenvector of its covariance.
#include "core/fft.h"
#include "core/require.h"
#include "signals/channel_noise.h"
#include "signals/cross_products.h"
#include "signals/long_columns.h"

#include <optional>
#include <utility>

namespace gr::ccm::dsp {

namespace {

using linalg::view;

//! Samples that stay in the cache for their covariance; and that the noise's spectrum is taken of.
constexpr int chunk = 512, spectrum_length = 512, bins_per_level = 16;
constexpr int least_length = 4;
//! While the chains look well, only one block of so many is searched for their faults.
constexpr int inspection_period = 32;
//! Sources within one beam bend the first eigenvector by about this share of λ₂ / λ₁.
constexpr float mixed_share = 0.3f;
//! Of the noise's power. Less DC than this is not worth naming.
constexpr float named_dc = 0.1f;

class UnknownSignal : public SignalEstimator
{
public:
    UnknownSignal(const BlockDesign& design, int channels)
        : SignalEstimator({ 1, 1, 1, design.length, 0, 0 }),
          d_design(design),
          d_channels(channels),
          d_length(design.length),
          d_by_spectra(!design.bins.empty() || !design.chains.empty()),
          d_fft(d_length),
          d_short_fft(std::min(spectrum_length, d_length)),
          d_noise(channels),
          d_in(d_length),
          d_out(d_length),
          d_means(channels),
          d_vectors(std::size_t(channels) * channels),
          d_chunk(std::size_t(chunk) * channels),
          d_powers(channels),
          d_levels(channels),
          d_taper(d_short_fft.size())
    {
        require(design.chains.empty() || int(design.chains.size()) == channels, "there are ",
                design.chains.size(), " chains to undo for ", channels, " channels");
        for (const int bin : design.bins)
            require_range("a bin", bin, 0, d_length - 1);
        d_bins = design.bins;
        for (int k = -(d_length / 2); design.bins.empty() && k < (d_length + 1) / 2; ++k)
            if (k != 0)
                d_bins.push_back((k + d_length) % d_length);
        for (int n = 0; n < d_short_fft.size(); ++n)
            d_taper[n] = float(std::pow(std::sin(pi * (n + 0.5) / d_short_fft.size()), 2));
    }

    void restart() override { d_unchecked = 0; }

    void estimate(Channels channels, int items, Take take) override
    {
        if (items < d_length)
            return;
        d_found.reset(1, d_channels, 1);
        d_found.users[0].fault = measure(channels, d_found.users[0]);
        take(d_found);
    }

private:
    int bins() const { return int(d_bins.size()); }
    double frequency(int bin) const { return std::remainder(double(bin) / d_length, 1.0); }

    //! Of the band, with the chains undone.
    void take_spectra(Channels channels)
    {
        d_spectra.resize(std::size_t(bins()) * d_channels);
        for (int m = 0; m < d_channels; ++m) {
            subtract(channels[m], d_means[m], d_in.data(), d_length);
            d_fft.forward(d_in, d_out);
            cfloat* own = row_of(d_spectra.data(), m, bins());
            const ChainResponse chain =
                d_design.chains.empty() ? ChainResponse{} : d_design.chains[m];
            const cfloat factor = 1 / std::sqrt(float(d_length)) / chain.gain;
            for (int i = 0; i < bins(); ++i)
                own[i] = factor * d_out[d_bins[i]];
            for (int i = 0; i < bins() && chain.delay_samples != 0; ++i)
                own[i] *=
                    std::polar(1.0f, float(2 * pi * chain.delay_samples * frequency(d_bins[i])));
        }
    }

    void take_covariance(Channels channels)
    {
        d_noise.clear();
        float most = 0;
        d_loudest = 0;
        if (d_by_spectra)
            take_spectra(channels);
        const int total = d_by_spectra ? bins() : d_length;
        for (int first = 0; first < total; first += chunk) {
            const auto part = view(d_chunk.data(), std::min(chunk, total - first), d_channels);
            for (int m = 0; m < d_channels; ++m)
                subtract((d_by_spectra ? row_of(d_spectra.data(), m, total) : channels[m]) + first,
                         d_by_spectra ? 0 : d_means[m], part.column(m), part.rows);
            const float before = d_noise.trace();
            d_noise.add(part);
            if (d_noise.trace() - before > most)
                most = d_noise.trace() - before, d_loudest = first;
        }
    }

    //! Noise that a filter has narrowed has fewer. The median in each part of the band ignores a
    //! tone.
    double independent_samples(Channels channels)
    {
        const int size = d_by_spectra ? bins() : d_short_fft.size();
        d_spectrum.assign(size, 0);
        for (int m = 0; m < d_channels; m += 1 + d_channels / 16) {
            if (!d_by_spectra) {
                for (int n = 0; n < size; ++n)
                    d_in[n] = (channels[m][n] - d_means[m]) * d_taper[n];
                d_short_fft.forward(d_in, d_out);
            }
            const cfloat* values = d_by_spectra ? row_of(d_spectra.data(), m, size) : d_out.data();
            for (int i = 0; i < size; ++i)
                d_spectrum[i] += power_of(values[i]);
        }
        const int parts = std::clamp(size / bins_per_level, 1, 64);
        double total = 0, squares = 0;
        for (int part = 0; part < parts; ++part) {
            const double level = median_of(&d_spectrum[std::int64_t(part) * size / parts],
                                           std::min(size / parts, bins_per_level));
            total += level, squares += level * level;
        }
        return bins() * (squares > 0 ? std::max(total * total / (parts * squares), 0.05) : 1);
    }

    //! Leaves the covariance over its trace, or if \p levelled the correlations.
    void normalise(bool levelled)
    {
        const auto gram = d_noise.gram(), vectors = view(d_vectors.data(), d_channels, d_channels);
        for (int m = 0; m < d_channels; ++m) {
            const float power = levelled ? gram(m, m).real() : d_noise.trace();
            d_levels[m] = power > 1e-35f ? 1 / std::sqrt(power) : 0;
        }
        for (int a = 0; a < d_channels; ++a)
            for (int b = 0; b < d_channels; ++b)
                vectors(a, b) = gram(b, a) * d_levels[a] * d_levels[b];
    }

    void decompose()
    {
        linalg::eigen_decompose(view(d_vectors.data(), d_channels, d_channels), d_powers.data());
    }

    //! In the correlations, so that a chain with more noise than the others is no signal.
    bool has_signal(double edge)
    {
        const double threshold = std::min(edge, 0.99 * d_channels);
        normalise(true);
        // The largest eigenvalue is at least Σ λ² / Σ λ.
        if (energy(d_vectors.data(), int(d_vectors.size())) > threshold * d_channels)
            return true;
        decompose();
        return d_powers[0] >= threshold;
    }

    //! A carrier is about as strong on every channel, and the chains' own offsets seldom are.
    Fault::Code without_signal(float dc, float power)
    {
        if (!d_design.holds_dc || dc < named_dc * power)
            return Fault::no_signal;
        const float sizes = sum_of(d_channels, [&](int m) { return std::abs(d_means[m]); });
        d_found.may_lie_at_dc = sizes * sizes < 0.97f * dc * float(d_channels);
        return d_found.may_lie_at_dc ? Fault::no_signal : Fault::at_dc;
    }

    Fault::Code measure(Channels channels, ReceivedFrame::User& user)
    {
        float dc = 0;
        for (int m = 0; m < d_channels; ++m)
            dc += power_of(d_means[m] = long_mean(channels[m], d_length));
        take_covariance(channels);
        const float power = d_noise.trace() / float(d_length);
        if (!std::isfinite(power + dc))
            return Fault::not_finite;
        if (!(power > std::max(1e-11f * dc, 1e-35f)))
            return Fault::all_dead;
        d_noise.mark_copies(channels, 0, d_length, false, d_found);

        const double count = independent_samples(channels);
        const double edge = noise_edge(d_channels, count, d_design.widths);
        if (!has_signal(edge) || d_length < least_length)
            return without_signal(dc, power);

        normalise(false);
        decompose();
        const int others = d_channels - 1;
        for (float& each : d_powers)
            each = std::max(each, 0.0f);
        const float first = d_powers[0], rest = sum(d_powers.data() + 1, others) / float(others);
        const float usual = 0.5f * (d_powers[1 + (others - 1) / 2] + d_powers[1 + others / 2]);
        const float signal = first - rest;
        if (signal < float(d_channels) * rest * std::pow(10.0f, d_design.squelch_db / 10))
            return Fault::squelched;
        // An eigenvector leans towards each other one by λ₁ λ / (N (λ₁ − λ)²).
        const double leaning =
            first * usual / (count * power_of(std::max(first - usual, 1e-3f * first)));
        // A second source is mixed into the first unless their directions are orthogonal. Two
        // channels cannot tell it from noise.
        const float second =
            others > 1 ? std::max(d_powers[1] - usual * float(edge), 0.0f) : d_powers[1] / 2;
        const float mixed = std::max(
            mixed_share * second / signal,
            power_of(second / std::max(first - d_powers[1], second + 1e-9f)) / float(d_channels));
        const float each = power * signal / float(d_channels);
        user.noise_power = power * signal * float(std::min(leaning, 1.0));
        user.centre = centre_of(channels, power * rest, power * signal);
        user.interference_power = each * (mixed + change_within(channels));
        for (int m = 0; m < d_channels; ++m) {
            d_levels[m] = power_of(d_found.values[m] = d_vectors[m] * std::sqrt(power * signal));
            if (others > 2)
                d_found.chains[m].noise_floor = noise_floor(
                    d_noise.gram()(m, m).real() - d_levels[m] * float(d_length), bins());
        }
        mark_silent(d_levels, user.noise_power, d_found);

        // A chain that falls out of step gives a second eigenvalue.
        if (!std::exchange(d_had_second, second > 0) && second > 0)
            d_unchecked = 0;
        const bool due = d_unchecked++ % inspection_period == 0;
        if (due && inspect_chains(channels, argmax(d_levels.data(), d_channels)))
            d_unchecked = 0;
        return Fault::none;
    }

    //! The mean frequency of the principal beam, from its correlation with the next sample.
    double centre_of(Channels channels, float noise, float signal)
    {
        const int size = d_by_spectra ? bins() : std::min(d_length, 2 * chunk);
        const int from = d_by_spectra ? 0 : std::min(d_loudest, d_length - size);
        d_inputs = channels;
        cfloat dc = 0;
        for (int m = 0; m < d_channels; ++m) {
            d_chunk[m] = std::conj(d_vectors[m]);
            dc += d_chunk[m] * d_means[m];
            if (d_by_spectra)
                d_inputs[m] = row_of(d_spectra.data(), m, size);
        }
        form_beam(d_inputs, from, size, d_chunk.data(), d_in.data(), parts_of(d_out.data()));
        cdouble turn = 0;
        if (d_by_spectra) {
            const float floor = noise * float(d_length) / float(size);
            for (int first = 0; first < size; first += bins_per_level) {
                const int count = std::min(bins_per_level, size - first);
                turn += std::polar(1.0, 2 * pi * frequency(d_bins[first + count / 2])) *
                        double(energy(&d_in[first], count) - floor * float(count));
            }
        } else {
            subtract(d_in.data(), dc, d_out.data(), size);
            turn = dot(d_out.data(), d_out.data() + 1, size - 1);
        }
        // A signal that fills the sampled band has no centre but the carrier.
        const double count = d_by_spectra ? d_length : size,
                     chance = 4 * (signal + noise) / std::sqrt(count);
        const bool narrow = std::abs(turn) / count > 0.2 * signal + chance;
        return narrow ? std::arg(turn) / (2 * pi) : 0;
    }

    //! The share by which the channel differs between the block's two ends, after centre_of().
    float change_within(Channels channels)
    {
        const int part = d_length / 8;
        if (!d_design.bins.empty() || part < bins_per_level)
            return 0;
        // Behind a calibration, the beam is of the raw samples all the same.
        cfloat *early = d_chunk.data() + d_channels, *late = early + d_channels;
        float chance = 0;
        for (const auto& [first, gains] :
             { std::pair(0, early), std::pair(d_length - part, late) }) {
            form_beam(channels, first, part, d_chunk.data(), d_in.data(), parts_of(d_out.data()));
            subtract(d_in.data(), mean(d_in.data(), part), d_in.data(), part);
            for (int m = 0; m < d_channels; ++m)
                gains[m] = dot(d_in.data(), channels[m] + first, part);
            const float beam = energy(d_in.data(), part),
                        explained = energy(gains, d_channels) / beam;
            const float dc = energy(d_means.data(), d_channels) * float(part);
            const float left =
                std::max(sum(parts_of(d_out.data()), 2 * part) - dc - explained, 0.0f);
            // The beam's own noise pulls the gains towards it, most where the signal is absent.
            chance += left / explained *
                      (4 / float(part) + left / explained / float(d_channels * d_channels));
            scale(gains, 1 / std::sqrt(explained * beam), d_channels);
        }
        return std::fmax(1 - power_of(dot(early, late, d_channels)) - chance, 0.0f);
    }

    bool inspect_chains(Channels channels, int reference)
    {
        if (bins() < CrossProducts::least_bins)
            return false;
        if (!d_by_spectra)
            take_spectra(channels);
        if (!d_cross)
            d_cross.emplace(d_channels, d_length, d_bins);
        return d_cross->inspect(d_spectra.data(), reference, d_found.chains);
    }

    const BlockDesign d_design;
    const int d_channels, d_length;
    const bool d_by_spectra;
    Fft d_fft, d_short_fft;
    ChannelNoise d_noise;
    std::vector<int> d_bins; //!< without DC, since each chain has an offset of its own
    Complexes d_in, d_out, d_means, d_vectors, d_chunk, d_spectra;
    Floats d_powers, d_levels, d_taper, d_spectrum;
    std::vector<const cfloat*> d_inputs;
    std::optional<CrossProducts> d_cross; //!< made when first needed
    int d_loudest = 0;                    //!< the first sample of the chunk with the most energy
    unsigned d_unchecked = 0;
    bool d_had_second = false;
    Measurement d_found;
};

} // namespace

std::unique_ptr<SignalEstimator> make_unknown_signal(const BlockDesign& design, int channels)
{
    require_range("a block's samples", design.length, 1, 1 << 28);
    require_range("the channels of an unknown signal", channels, 2, max_antennas);
    return std::make_unique<UnknownSignal>(design, channels);
}

} // namespace gr::ccm::dsp
