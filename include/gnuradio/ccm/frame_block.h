// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ccm/dsp/link.h>
#include <gnuradio/ccm/matched_block.h>

namespace gr::ccm {

//! Gives a block its `sptr` and `make`.
template <class Block>
struct block_factory {
    using sptr = std::shared_ptr<Block>;

    template <class... Arguments>
    static sptr make(Arguments&&... arguments)
    {
        return gnuradio::make_block_sptr<Block>(std::forward<Arguments>(arguments)...);
    }
};

/*!
 * \brief A block that works on whole frames, so that no result depends on how the stream is cut.
 *
 * It reads the frame's tag, writes it to all outputs, and logs the faults that process() flags.
 * Other tags end here.
 */
class frame_block : public matched_block
{
public:
    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

    //! One frame on every port.
    struct frame_data {
        std::vector<const void*> inputs;
        std::vector<void*> outputs;
        bool in_step = true; //!< false if an input lacks the frame, which is then flagged

        //! Null if the port is optional and not connected.
        template <class T>
        const T* in(int index) const
        {
            return static_cast<const T*>(inputs[index]);
        }
        //! Scratch memory if the port is optional and not connected.
        template <class T>
        T* out(int index) const
        {
            return static_cast<T*>(outputs[index]);
        }
    };

protected:
    enum class outcome {
        produced,
        skipped, //!< the input is consumed and nothing comes out
        waiting, //!< try this frame again later
        finished
    };

    frame_block(const std::string& name, layout ports);

    virtual outcome process(frame_info& info, const frame_data& data) = 0;
    //! The index on an output of the first item of the frame in process.
    std::uint64_t frame_start(int output) { return nitems_written(output); }
    //! In process(): gives output 0 a tag of its own, where its rows are not the other outputs'.
    void tag_first_output(const frame_info& info) { d_first_tag = &d_first_tagger.value_for(info); }

private:
    frame_info d_info;
    frame_tagger d_tagger, d_first_tagger;
    const pmt::pmt_t* d_first_tag = nullptr;
    frame_data d_data;
    std::vector<std::vector<std::uint64_t>> d_scratch;
    std::uint64_t d_frames = 0;
};

} // namespace gr::ccm
