// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ccm/dsp/link.h>
#include <gnuradio/ccm/frame_tagger.h>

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
 * It reads the frame's tag from one input and writes it to all outputs. Other tags end here.
 */
class frame_block : public gr::block
{
public:
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

    struct port {
        std::size_t item_size;
        int items_per_frame = 1;
        bool optional = false;
    };

    //! One frame on every port.
    struct frame_data {
        std::vector<const void*> inputs;
        std::vector<void*> outputs;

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

    struct layout {
        std::vector<port> inputs, outputs;
        int users = 1, paths = 1; //!< of the rows in the tag that comes in
        int tag_input = 0;
    };

    frame_block(const std::string& name, layout ports);

    virtual outcome process(frame_info& info, const frame_data& data) = 0;
    //! The index on an output of the first item of the frame in process.
    std::uint64_t frame_start(int output) { return nitems_written(output); }

private:
    const layout d_layout;
    frame_info d_info;
    frame_tagger d_tagger;
    frame_data d_data;
    std::vector<std::vector<std::uint64_t>> d_scratch;
    std::vector<gr::tag_t> d_tags;
    std::uint64_t d_frames = 0;
};

} // namespace gr::ccm
