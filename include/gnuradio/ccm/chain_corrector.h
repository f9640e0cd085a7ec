// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/frame_block.h>

namespace gr::ccm {

/*!
 * \brief Undoes the receive chains' gains in LS estimates, and changes them between two frames.
 *
 * In and out: LS estimates. Until it has gains, it flags every frame. Message out: `gains`, with
 * the first frame that has new ones.
 */
class chain_corrector : public frame_block, public block_factory<chain_corrector>
{
public:
    chain_corrector(const dsp::Link& link, int subcarriers);

    //! What each chain does to a signal: [antenna], or with its delay [antenna][subcarrier].
    void set_gains(const std::vector<dsp::cfloat>& gains);

private:
    outcome process(frame_info& info, const frame_data& data) override;

    const dsp::Link d_link;
    const int d_subcarriers;
    std::mutex d_mutex;
    std::vector<dsp::cfloat> d_gains;
    bool d_changed = false;
};

} // namespace gr::ccm
