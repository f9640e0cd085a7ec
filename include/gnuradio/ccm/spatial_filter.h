// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/spatial_weights.h>
#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

struct served_users;

/*!
 * \brief Combines M streams into one per user, or precodes the users' into M.
 *
 * In: estimates; then the streams. Out: the streams, with the tags of the first that comes in.
 * Message out: `health`, when the users that cannot be separated change.
 *
 * The weights change where a frame begins, and the streams wait there for its estimate. A frame
 * begins every `frame_length` items or, without one, at each `ccm_frame` tag of the first stream.
 */
class spatial_filter : public gr::block
{
public:
    struct settings {
        std::string method;
        int frame_length = 0;
        //! Of wideband estimates: each value's index, from the carrier.
        std::vector<int> subcarriers;
        //! The streams are vectors of so many bins, the carrier in the middle, with weights for
        //! each.
        int fft_size = 0;
        float noise_power = dsp::unknown; //!< of the streams; NaN takes that of the estimates
        bool vectors = false;             //!< all antennas share one port, as [antenna][bin]
    };

    ~spatial_filter() override;

    //! Those of the last frame.
    std::vector<int> inseparable() const;

    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

protected:
    spatial_filter(const std::string& name,
                   const dsp::Link& link,
                   const settings& config,
                   dsp::SpatialWeights::Use use);

private:
    //! Returns the items until the next frame begins, of at most \p count.
    int items_in_frame(int count, std::optional<std::uint64_t>& number);
    //! False if the frame's estimate is still to come.
    bool
    take_estimate(std::optional<std::uint64_t> number, int available, const dsp::cfloat* estimates);
    void set_weights(const dsp::cfloat* estimate);
    void
    filter(const gr_vector_const_void_star& inputs, const gr_vector_void_star& outputs, int count);

    const int d_users, d_antennas, d_values, d_bins;
    const bool d_combines;
    const settings d_settings;
    dsp::SpatialWeights d_kernel;
    std::unique_ptr<served_users> d_served;
    std::vector<int> d_value_of_bin; //!< -1 outside the band
    std::vector<dsp::cfloat> d_weights, d_flat, d_channel, d_streams;
    std::vector<const dsp::cfloat*> d_inputs;
    std::vector<dsp::cfloat*> d_outputs;
    std::vector<gr::tag_t> d_tags;
    frame_info d_info;
    std::optional<std::uint64_t> d_weighted_from; //!< the item at which the frame began
    bool d_waiting = false;
    fault_log d_faults{ d_logger };
    mutable std::mutex d_mutex;
    std::vector<int> d_inseparable;
};

class combiner : public spatial_filter, public block_factory<combiner>
{
public:
    combiner(const dsp::Link& link, const settings& config)
        : spatial_filter("combiner", link, config, dsp::SpatialWeights::Use::combine)
    {
    }
};

class precoder : public spatial_filter, public block_factory<precoder>
{
public:
    //! \param per_antenna limits each antenna's power to 1/M, and not only their sum to 1
    precoder(const dsp::Link& link, const settings& config, bool per_antenna)
        : spatial_filter("precoder",
                         link,
                         config,
                         per_antenna ? dsp::SpatialWeights::Use::precode_per_antenna
                                     : dsp::SpatialWeights::Use::precode)
    {
    }
};

} // namespace gr::ccm
