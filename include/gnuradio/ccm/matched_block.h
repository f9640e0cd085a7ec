// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ccm/fault_log.h>
#include <gnuradio/ccm/frame_tagger.h>

namespace gr::ccm {

/*!
 * \brief A block whose inputs are matched by frame number.
 *
 * Streams fall out of step when items are lost: GNU Radio skips and inserts some at every
 * unlock(), and empties its buffers between stop() and start(). Each input is therefore cut at its
 * `ccm_frame` tags. A frame that some inputs lack is flagged, and those inputs wait for the rest.
 * An input without numbers keeps pace with the others.
 */
class matched_block : public gr::block
{
public:
    struct port {
        std::size_t item_size;
        int items_per_frame = 1;
        bool optional = false;
    };

    bool start() override;
    bool stop() override;
    void forecast(int noutput_items, gr_vector_int& required) override;

protected:
    struct layout {
        std::vector<port> inputs, outputs;
        int users = 1, paths = 1; //!< of the rows in the tag that comes in
        int tag_input = 0;        //!< another input's tag says what this one's leaves out
    };

    enum class match { none, in_step, out_of_step };

    matched_block(const std::string& name, layout ports);

    const layout& ports() const { return d_layout; }
    //! Whether the last start() came with new buffers, as it does not after unlock().
    bool buffers_are_new() const { return d_buffers_are_new; }

    //! Call it first in general_work().
    void begin_work(const gr_vector_int& available, const gr_vector_const_void_star& inputs);
    /*!
     * Looks at the next frame, and adds what its tags say to \p info, which the caller has reset.
     * It gives match::none until every input holds a whole frame.
     */
    match next_frame(frame_info& info);
    const void* frame_on(int input) const { return d_inputs[input].items; }
    //! False for an input that lacks the frame, and holds a later one.
    bool has_frame(int input) const { return d_inputs[input].in_frame; }
    //! Whether every input has another frame after the one that was looked at.
    bool frame_has_successor() const;
    void consume_frame();

    fault_log d_faults;

private:
    struct input {
        const char* items = nullptr;
        int available = 0;
        pmt::pmt_t tag;
        std::optional<std::uint64_t> number, last_number;
        bool in_frame = true;
        std::optional<bool> always_tagged;

        //! A numbering that has begun anew comes after the rest of the old one.
        std::pair<bool, std::uint64_t> order() const { return { last_number >= number, *number }; }
    };

    void advance(int index, int items);
    bool find_frame(int index);
    void read_tags(frame_info& info);
    match compare_numbers(frame_info& info);

    const layout d_layout;
    std::vector<input> d_inputs;
    std::vector<gr::tag_t> d_tags;
    frame_info d_other;
    std::weak_ptr<gr::block_detail> d_last_buffers;
    bool d_buffers_are_new = true;
};

} // namespace gr::ccm
