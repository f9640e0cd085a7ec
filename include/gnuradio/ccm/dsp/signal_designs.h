// SPDX-License-Identifier: GPL-3.0-or-later
// What a SignalReceiver is told of a signal. `gr_ccm.pilots` works these out from its samples.
#pragma once

#include <gnuradio/ccm/dsp/delay_filter.h>
#include <vector>

namespace gr::ccm::dsp {

//! How a waveform is searched for. Its band is cut out of a piece's DFT, which lowers the rate.
struct SearchDesign {
    int size = 0;                //!< of that DFT: `decimation` times as many as there are `bins`
    int decimation = 1;          //!< the following lengths and offsets are at the lower rate
    std::vector<int> bins;       //!< the DFT's bin for each of the lower rate's, or -1
    std::vector<cfloat> samples; //!< the waveform
    double independent = 0;      //!< samples in it
    int head_start = 0, head_length = 0; //!< the part that is correlated at every delay and offset
    double offset_step = 0, largest_offset = 0; //!< in cycles per sample
    //! For one stream, two and so on: what the head's score and the whole waveform's must exceed.
    std::vector<float> head_thresholds, thresholds;
    int tries = 0;             //!< candidates that are tested within one length
    int parts = 0;             //!< of equal energy, whose gains are compared
    float least_agreement = 0; //!< |Σ gain|² / (parts Σ |gain|²)
};

//! A known waveform, and the filter of `taps` that is fitted to it.
struct WaveformDesign {
    std::vector<cfloat> samples;
    SearchDesign search;
    int margin = 0, step = 0; //!< a piece has `step` starts of its own, after a `margin`
    int taps = 0;
    std::vector<int> subcarriers; //!< in steps of 1 / taps of the sample rate
    //! From the correlations at each lag: [lag][tap], and [lag][subcarrier].
    std::vector<cfloat> tap_solver, response_solver;
    float noise_gain = 0; //!< a subcarrier's noise over that of a sample
};

//! A user's pilots are its comb's, times a cover code over time and a cyclic shift.
struct CombUser {
    int user = 0;
    int window = 0;   //!< the comb's window that holds its paths
    double delay = 0; //!< of its cyclic shift
    //! [run][segment]. Each run of segments gives an estimate by itself.
    std::vector<cfloat> despreading;
};

//! Users who send on the same subcarriers. Delays are in periods of 1 / the pilots' spacing.
struct CombDesign {
    int first_bin = 0;
    std::vector<int> symbols;
    std::vector<int> segments;  //!< [symbol]; the symbols of one segment are summed first
    bool aligns = false;        //!< whether they may be turned onto each other for that
    std::vector<cfloat> pilots; //!< [frame][symbol][subcarrier]
    std::vector<std::array<double, 2>> windows; //!< the earliest and latest delay; NaN is any
    std::vector<CombUser> users;
};

//! The pilots of an OFDM frame.
struct GridDesign {
    int fft_size = 0, symbols = 0;
    int frames = 1, first_frame = 0; //!< whose sequences take turns
    std::vector<int> subcarriers;    //!< ascending, from a comb's first bin
    std::vector<int> shifts;         //!< in bins, by which the grid may be off
    std::vector<CombDesign> combs;
    bool overlapping = false; //!< whether a comb's estimate holds some of another's users
    double false_chance = 0;  //!< that noise or data at one delay pass for a path
    float least_share = 0;    //!< of the strongest path's power, that another must have
};

//! A block of samples without pilots.
struct BlockDesign {
    int length = 0;
    std::vector<int> bins; //!< of its DFT, ascending in frequency. None means all.
    bool holds_dc = true;  //!< whether the band reaches over the carrier
    float squelch_db = unknown;
    std::vector<ChainResponse> chains; //!< to be undone, for each active channel, or none
    float widths = 0; //!< of Tracy and Widom's law, by which a signal must exceed the noise
};

} // namespace gr::ccm::dsp
