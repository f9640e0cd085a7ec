// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/rows.h"
#include "core/workers.h"
#include "pas/noise_estimator.h"

#include <gnuradio/ccm/dsp/archive.h>
#include <optional>

namespace gr::ccm::dsp {

/*!
 * \brief Infers the noise of rows that come without it, or declares that it is not known.
 *
 * One row cannot tell noise from scattering, and to filter scattering away costs without limit as
 * the SNR rises. But rows of one receiver share their noise and not their scattering. So the floor
 * is accepted if something stands out of it, the rows agree on it as well as noise would, and no
 * two of them are so alike that their difference is less. Fewer than 16 rows are judged each by
 * itself, and more strictly. A tracking link keeps the rows of earlier frames.
 *
 * A noise that is not known is set to 0, so that estimators leave the row as it is.
 */
class NoiseSurvey
{
public:
    explicit NoiseSurvey(const Link& link);

    //! Fills in the rows whose noise power is NaN. A Worker has a NoiseEstimator `noise`.
    template <class Worker>
    void infer(Workers<Worker>& workers, Rows rows, const cfloat* ls)
    {
        const int first = take_in(rows, ls);
        workers.for_each(int(d_taken.size()), [&](Worker& worker, int index) {
            const int slot = (first + index) % capacity;
            d_floors[slot] = worker.noise.floor_of(row_of(d_rows.data(), slot, d_link.antennas()));
        });
        if (!d_taken.empty() && !d_white)
            workers.for_each(1,
                             [&](Worker& worker, int) { d_white = measure_white(worker.noise); });
        assign(rows, first);
    }

    void transfer(Archive& archive);

private:
    static constexpr int capacity = 128;

    struct Common {
        float level = 0, ceiling = 0;
    };

    //! The evidence of structure that white rows show by chance.
    struct White {
        double mean, deviation;
    };

    White measure_white(NoiseEstimator& estimator);
    //! Returns the slot of the first row taken.
    int take_in(Rows rows, const cfloat* ls);
    void assign(Rows rows, int first);
    float own_noise(const NoiseFloor& floor) const;
    Common common_noise();
    float least_difference();

    const Link& d_link;
    Complexes d_row, d_rows;
    std::vector<NoiseFloor> d_floors;
    std::vector<int> d_taken;
    Floats d_values;
    std::optional<White> d_white;
    int d_count = 0, d_next = 0;
};

} // namespace gr::ccm::dsp
