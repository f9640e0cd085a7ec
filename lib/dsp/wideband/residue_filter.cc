// SPDX-License-Identifier: GPL-3.0-or-later
#include "wideband/residue_filter.h"

#include "array/grid_maps.h"

#include <gnuradio/ccm/dsp/randomness.h>

namespace gr::ccm::dsp {

namespace {

//! A larger transform goes without the finer resolution, to bound its memory.
constexpr double most_fine_values = 1 << 23;
//! What noise lets through is measured on so many values.
constexpr int noise_values = 1 << 16;
//! k − 1 for one plane, and the share of the lightly smoothed map in S.
constexpr float threshold_margin = 0.7f, narrow_share = 0.4f;
//! α is zero until so many times what noise would let through has passed.
constexpr float least_passed = 1.2f;

std::vector<int> shape_of(const Link& link, int subcarriers, bool on_lattice)
{
    const DirectionGrid& grid = link.sites().grid();
    const int fine = 8.0 * link.antennas() * subcarriers > most_fine_values ? 1 : 2;
    const auto bins = [&](int axis) {
        return on_lattice && grid.axis(axis).cells > 1 ? fine * int(grid.axis(axis).bins()) : 1;
    };
    return { on_lattice ? link.slants() : link.antennas(), bins(0), bins(1),
             Fft::fast_size(subcarriers * (fine > 1 ? 14 : 11) / 10) };
}

} // namespace

ResidueFilter::ResidueFilter(const Link& link, int subcarriers)
    : d_link(link),
      d_subcarriers(subcarriers),
      d_on_lattice(link.sites().grid().layout() != DirectionGrid::Layout::irregular),
      d_shape(shape_of(link, subcarriers, d_on_lattice)),
      d_fft(std::vector(d_shape.begin() + 1, d_shape.end())),
      d_starts(link.antennas()),
      d_padded(d_fft.size()),
      d_spectrum(std::size_t(d_shape[0]) * d_fft.size()),
      d_plane_in(d_fft.size()),
      d_plane_out(d_fft.size()),
      d_power(d_fft.size()),
      d_narrow(d_fft.size()),
      d_wide(d_fft.size()),
      d_scratch(d_fft.size())
{
    const DirectionGrid& grid = link.sites().grid();
    for (int slant = 0; slant < link.slants(); ++slant) {
        for (int site = 0; site < grid.antennas(); ++site) {
            const int m = link.port(slant, site);
            d_starts[m] =
                d_on_lattice
                    ? std::size_t(slant) * d_fft.size() +
                          (grid.axis(0).lattice[site] * d_shape[2] + grid.axis(1).lattice[site]) *
                              d_shape[3]
                    : std::size_t(m) * d_fft.size();
        }
    }
    Complexes noise(std::size_t(link.antennas()) * subcarriers);
    const int draws = 1 + int(noise_values / noise.size());
    for (int draw = 0; draw < draws; ++draw) {
        std::fill(noise.begin(), noise.end(), 0);
        Randomness(0, 0, draw).add_noise(1, noise.data(), int(noise.size()));
        d_noise_passed += shrink(noise.data(), subcarriers, 1).power / float(draws);
    }
}

//! Over the three axes of one plane, each of which is a ring.
void ResidueFilter::blur(int axis, int stride, Floats& map)
{
    int step = stride;
    for (int inner = axis + 1; inner < 4; ++inner)
        step *= d_shape[inner];
    const int length = step / stride * d_shape[axis];
    if (4 * stride > d_shape[axis])
        return;
    for (int first = 0; first < d_fft.size(); first += length)
        blur_ring(&map[first], length, step, &d_scratch[first]);
    map.swap(d_scratch);
}

ResidueFilter::Passed ResidueFilter::shrink(const cfloat* residue, int used, float noise_power)
{
    const int size = d_fft.size(), antennas = d_link.antennas();
    const float unit = 1 / (noise_power * float(used) * float(d_link.grid().active_antennas()));
    std::fill(d_narrow.begin(), d_narrow.end(), 0);
    for (int plane = 0; plane < d_shape[0]; ++plane) {
        for (int m = 0; m < antennas; ++m)
            if (int(d_starts[m] / size) == plane)
                std::copy_n(row_of(residue, m, d_subcarriers),
                            d_subcarriers * d_link.grid().active(m), &d_padded[d_starts[m] % size]);
        d_fft.forward(d_padded, d_plane_out);
        std::copy(d_plane_out.begin(), d_plane_out.end(), row_of(d_spectrum.data(), plane, size));
        for (int i = 0; i < size; ++i)
            d_narrow[i] += unit * power_of(d_plane_out[i]);
        if (d_shape[0] > 1)
            std::fill(d_padded.begin(), d_padded.end(), 0);
    }
    d_power = d_narrow;
    for (int axis = 1; axis < 4; ++axis)
        blur(axis, 1, d_narrow);
    d_wide = d_narrow;
    blur(2, 2, d_wide);
    blur(3, 2, d_wide);
    blur(3, 4, d_wide);
    // The more that S is the mean of, the less it scatters.
    const float threshold = 1 + threshold_margin / std::sqrt(float(d_shape[0]));
    float weights = 0, passed = 0;
#pragma omp simd reduction(+ : weights, passed)
    for (int i = 0; i < size; ++i) {
        const float level = narrow_share * d_narrow[i] + (1 - narrow_share) * d_wide[i];
        const float weight = d_narrow[i] = level > threshold ? 1 - threshold / level : 0;
        weights += weight;
        passed += weight * weight * d_power[i];
    }
    return { weights / float(size), passed / float(size) };
}

float ResidueFilter::filter(cfloat* residue, int used, float share, float missed, float noise_power)
{
    const int size = d_fft.size(), antennas = d_link.antennas(), values = antennas * d_subcarriers;
    const float count = float(used) * float(d_link.grid().active_antennas());
    // Far above the noise there is nothing to gain.
    if (energy(residue, values) >= 1e6f * count * noise_power)
        return count * share * noise_power;
    const Passed passed = shrink(residue, used, noise_power);
    const float kept = std::max(1 - least_passed * d_noise_passed / (passed.power + 1e-30f), 0.0f);
    if (kept == 0)
        std::fill_n(residue, values, 0);
    for (int plane = 0; plane < d_shape[0] && kept > 0; ++plane) {
        const cfloat* spectrum = row_of(d_spectrum.data(), plane, size);
        for (int i = 0; i < size; ++i)
            d_plane_in[i] = spectrum[i] * (d_narrow[i] * kept / float(size));
        d_fft.inverse(d_plane_in, d_plane_out);
        for (int m = 0; m < antennas; ++m)
            if (int(d_starts[m] / size) == plane)
                std::copy_n(&d_plane_out[d_starts[m] % size],
                            d_subcarriers * d_link.grid().active(m),
                            row_of(residue, m, d_subcarriers));
    }
    // Where much passes, both are the error of a Wiener filter. Where little does, it is what is
    // lost.
    const float lost = (missed - energy(residue, values) / count) / noise_power;
    const float error = std::max(kept * passed.weight, lost);
    return count * noise_power * std::min(error, share);
}

} // namespace gr::ccm::dsp
