// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/fft.h"
#include "core/linalg.h"
#include "core/rows.h"
#include "core/workers.h"
#include "wideband/subcarrier_grid.h"

#include <gnuradio/ccm/dsp/beamformer.h>
#include <gnuradio/ccm/dsp/wideband_beamformer.h>

namespace gr::ccm::dsp {

using linalg::view;

namespace {

//! Of a path's power, for rays whose delays it does not resolve. It is empirical.
constexpr float slope_share = 0.11f;
constexpr int most_beams = 1024;
constexpr double most_beam_values = 1 << 26;

//! Its users are the paths of one user.
Link link_of_paths(const Link& link, int beams)
{
    LinkConfig config = link.config();
    config.users = std::exchange(config.paths, 1);
    config.beams = std::min(beams, link.grid().active_antennas());
    config.auto_beams = false;
    config.threads = 1;
    return Link(config);
}

class Worker
{
public:
    Worker(const Link& link, const std::vector<int>& indices, int beams)
        : d_link(link),
          d_paths(link_of_paths(link, beams)),
          d_beamformer(d_paths),
          d_indices(indices),
          d_beams(beams),
          d_path_info(link.paths()),
          d_vectors(std::size_t(link.paths()) * d_paths.beams() * link.antennas()),
          d_ramps(2 * link.paths() * indices.size()),
          d_values(2 * link.paths() * d_paths.beams()),
          d_order(d_values.size()),
          d_pas(link.cells())
    {
        const int most = std::min(int(d_values.size()), 2 * beams);
        d_atoms.resize(std::size_t(most) * link.antennas());
        d_gram.resize(most * most);
        d_found.resize(most);
        d_overlaps.resize(4 * link.paths() * link.paths());
        d_gains.resize(2 * link.paths() * link.antennas());
        const double centre =
            std::accumulate(indices.begin(), indices.end(), 0.0) / double(indices.size());
        for (const int index : indices)
            d_slope.push_back(float(index - centre));
        const int count = int(indices.size());
        scale(d_slope.data(), std::sqrt(float(count) / dot(d_slope.data(), d_slope.data(), count)),
              count);
    }

    RowInfo
    form(RowInfo* rows, const float* pas, const float* delays, cfloat* beams, float* eigenvalues)
    {
        const int antennas = d_link.antennas(), subcarriers = int(d_indices.size()),
                  paths = d_link.paths();
        RowInfo user = sum_paths(rows, pas, paths, d_link.cells(), d_pas.data());
        std::fill_n(beams, std::size_t(d_beams) * antennas * subcarriers, 0);
        std::fill_n(eigenvalues, d_beams, 0);
        d_beamformer.process({ rows, paths }, pas, d_path_info.data(), d_vectors.data(),
                             d_values.data());
        const int each = d_paths.beams();
        for (int path = paths - 1; path >= 0; --path) {
            const bool timed = std::isfinite(delays[path]);
            for (int i = 0; i < each; ++i) {
                const float value = timed ? d_values[path * each + i] : 0;
                d_values[(2 * path + 1) * each + i] = slope_share * value;
                d_values[2 * path * each + i] = (1 - slope_share) * value;
            }
            cfloat* ramp = row_of(d_ramps.data(), 2 * path, subcarriers);
            for (int n = 0; n < subcarriers; ++n) {
                ramp[n] = timed ? cfloat(std::polar(1.0, -2 * pi * delays[path] *
                                                             (d_indices[n] - d_indices[0])))
                                : 0;
                ramp[subcarriers + n] = d_slope[n] * ramp[n];
            }
        }
        const int count = decompose();
        if (!(user.valid &= count > 0))
            return user;

        const auto gram = view(d_gram.data(), count, count),
                   gains = view(d_gains.data(), antennas, 2 * paths);
        const int used =
            1 + *std::max_element(d_order.begin(), d_order.begin() + count) / d_paths.beams();
        volk_32fc_conjugate_32fc(d_gram.data(), d_gram.data(), count * count);
        for (int beam = 0; beam < std::min(d_beams, count) && d_found[beam] > 1e-6f * d_found[0];
             ++beam) {
            std::fill(d_gains.begin(), d_gains.end(), 0);
            for (int atom = 0; atom < count; ++atom)
                for (int m = 0; m < antennas; ++m)
                    gains(m, d_order[atom] / d_paths.beams()) +=
                        gram(atom, beam) * std::conj(d_atoms[atom * antennas + m]);
            linalg::times_adjoint(
                view(d_ramps.data(), subcarriers, used), view(gains.data, antennas, used),
                view(row_of(beams, beam, antennas * subcarriers), subcarriers, antennas));
            eigenvalues[beam] = d_found[beam] * d_values[d_order[0]];
        }
        // It also fills up, where the paths have too few dimensions.
        linalg::orthonormalise(view(beams, antennas * subcarriers, d_beams));
        user.beam_count = d_beams;
        return user;
    }

private:
    //! Of the Gram matrix of the paths' strongest eigenvectors, whose count it returns.
    int decompose()
    {
        const int antennas = d_link.antennas(), paths = 2 * d_link.paths(), each = d_paths.beams();
        std::iota(d_order.begin(), d_order.end(), 0);
        std::sort(d_order.begin(), d_order.end(), [&](int a, int b) {
            return std::pair(d_values[a], b) > std::pair(d_values[b], a);
        });
        int count = 0;
        for (; count < int(d_found.size()) && d_values[d_order[count]] > 0; ++count) {
            cfloat* atom = row_of(d_atoms.data(), count, antennas);
            std::copy_n(row_of(d_vectors.data(),
                               d_order[count] / (2 * each) * each + d_order[count] % each,
                               antennas),
                        antennas, atom);
            scale(atom, std::sqrt(d_values[d_order[count]] / d_values[d_order[0]]), antennas);
        }
        if (count == 0)
            return 0;
        const auto atoms = view(d_atoms.data(), antennas, count),
                   gram = view(d_gram.data(), count, count);
        const auto ramps = view(d_ramps.data(), int(d_indices.size()), paths),
                   overlaps = view(d_overlaps.data(), paths, paths);
        linalg::adjoint_times(atoms, atoms, gram);
        linalg::adjoint_times(ramps, ramps, overlaps);
        for (int b = 0; b < count; ++b)
            for (int a = 0; a < count; ++a)
                gram(a, b) *= overlaps(d_order[a] / d_paths.beams(), d_order[b] / d_paths.beams());
        linalg::eigen_decompose(gram, d_found.data());
        return count;
    }

    const Link& d_link;
    const Link d_paths;
    Beamformer d_beamformer;
    const std::vector<int> d_indices;
    const int d_beams;
    std::vector<RowInfo> d_path_info;
    Complexes d_vectors, d_ramps;
    Floats d_values;
    std::vector<int> d_order;
    Floats d_pas, d_found, d_slope;
    Complexes d_atoms, d_gram, d_overlaps, d_gains;
};

} // namespace

struct WidebandBeamformer::State {
    State(const Link& settings, const std::vector<int>& indices, int count)
        : link(settings),
          beams(count),
          values(link.antennas() * int(indices.size())),
          workers(link, indices, beams)
    {
    }

    const Link link;
    const int beams, values;
    Workers<Worker> workers;
};

WidebandBeamformer::WidebandBeamformer(const Link& link, const std::vector<int>& indices, int beams)
{
    const SubcarrierGrid checked(indices);
    const double values = double(link.antennas()) * double(indices.size());
    require(link.uses_covariance(), "wideband beams need a method with a covariance, not ",
            link.traits().name);
    require_range("the number of wideband beams", beams, 1,
                  std::floor(std::min({ double(most_beams), values, most_beam_values / values })));
    d_state = std::make_unique<State>(link, indices, beams);
}

WidebandBeamformer::~WidebandBeamformer() = default;

void WidebandBeamformer::process(Rows rows,
                                 const float* pas,
                                 const float* delays,
                                 RowInfo* user_info,
                                 cfloat* beams,
                                 float* eigenvalues)
{
    State& s = *d_state;
    const int paths = s.link.paths();
    s.workers.for_each(rows.users, [&](Worker& worker, int user) {
        user_info[user] =
            worker.form(row_of(rows.info, user, paths), row_of(pas, user, paths * s.link.cells()),
                        row_of(delays, user, paths), row_of(beams, user, s.beams * s.values),
                        row_of(eigenvalues, user, s.beams));
    });
}

void sum_training(const cfloat* heard,
                  int beams,
                  const std::vector<int>& indices,
                  float noise_power,
                  cfloat* feedback)
{
    const SubcarrierGrid grid(indices);
    const int count = int(indices.size());
    const Fft fft(Fft::fast_size(8 * grid.size));
    const int places = fft.size();
    Complexes padded(places), transform(places);
    Floats powers(places);
    const auto weight = [&](int beam) { return 1 - float(beam) / float(beams); };
    for (int beam = 0; beam < beams; ++beam) {
        for (int n = 0; n < count; ++n)
            padded[grid.places[n]] = heard[beam * count + n];
        fft.inverse(padded, transform);
        for (int i = 0; i < places; ++i)
            powers[i] += weight(beam) * power_of(transform[i]);
    }
    const auto sum_at = [&](double late) {
        for (int n = 0; n < count; ++n)
            transform[n] =
                cfloat(std::polar(1.0, -2 * pi * late * (grid.places[n] - 0.5 * (grid.size - 1))));
        float total = 0;
        for (int beam = 0; beam < beams; ++beam) {
            feedback[beam] = dot(transform.data(), row_of(heard, beam, count), count);
            total += weight(beam) * power_of(feedback[beam]);
        }
        return total;
    };
    const int peak = argmax(powers.data(), places);
    const double between = parabola_peak(powers[(peak + places - 1) % places], powers[peak],
                                         powers[(peak + 1) % places]);
    // A gain that the noise could give is no reason to move.
    if (sum_at(std::remainder((peak + between) / places, 1.0)) < powers[0] + 4 * noise_power)
        sum_at(0);
}

} // namespace gr::ccm::dsp
