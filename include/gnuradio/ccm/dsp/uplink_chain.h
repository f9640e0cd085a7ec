// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/archive.h>
#include <gnuradio/ccm/dsp/link.h>
#include <gnuradio/ccm/dsp/ls_frame.h>

namespace gr::ccm::dsp {

/*!
 * \brief The stages of the link's method from LS estimates to the uplink estimate, in one call.
 *
 *     a method that locates users    AdaptiveReconstructor → UplinkMmse
 *     any other                      AngleEstimator → [SparseFilter] → WindowReconstructor
 *                                    → [UplinkMmse]
 *
 * A PathResolver splits a frame of several subcarriers into paths for them, and sums what they
 * give. With one subcarrier the frame is its own only path. All stages share one model of each
 * user.
 */
class UplinkChain
{
public:
    //! \param subcarriers the index of each value of an LsFrame, in any order and with gaps
    explicit UplinkChain(const Link& link, const std::vector<int>& subcarriers = {});
    ~UplinkChain();

    struct Estimates {
        cfloat* channel;   //!< [user][antenna][subcarrier]
        RowInfo* paths;    //!< [user][path], as are the following
        Bearing* bearings; //!< of each path
        float* pas;        //!< each path's [cell]
        float* delays;     //!< in periods of 1 / subcarrier spacing, ascending, then NaN
    };

    //! It also completes the frame's own rows.
    void process(const LsFrame& frame, const Estimates& estimates);
    //! The stages between, on rows that are paths already.
    void process(Rows rows, const cfloat* ls, Bearing* bearings, float* pas, cfloat* estimate);
    //! \p earlier is null, or from a PathResolver: [row][memory − 1][antenna], then zeros.
    void process(Rows rows,
                 const cfloat* ls,
                 const cfloat* earlier,
                 Bearing* bearings,
                 float* pas,
                 cfloat* estimate);
    //! From 1 to the link's memory. Only the adaptive method has one.
    void set_memory(int frames);
    const std::vector<Footprint>& footprints() const;
    //! Saves or restores what it remembers of earlier frames.
    void transfer(Archive& archive);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::ccm::dsp
