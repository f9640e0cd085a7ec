// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <functional>
#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <optional>

namespace gr::ccm::bindings {

/*!
 * \brief Calls Python when a flowgraph starts and stops, and for each message on `in`.
 *
 * A block that is written in Python would do, but GNU Radio does not keep that alive: within a
 * hierarchical block which the program has let go of, it would crash the flowgraph.
 */
class hook : public gr::block
{
public:
    using action = std::optional<std::function<void()>>;
    using listener = std::optional<std::function<void(pmt::pmt_t)>>;

    hook(listener on_message, action on_start, action on_stop)
        : gr::block("hook", gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 0, 0)),
          d_on_start(std::move(on_start)),
          d_on_stop(std::move(on_stop))
    {
        message_port_register_in(pmt::intern("in"));
        set_msg_handler(pmt::intern("in"), [on_message](const pmt::pmt_t& message) {
            if (on_message)
                (*on_message)(message);
        });
    }

    bool start() override { return call(d_on_start); }
    bool stop() override { return call(d_on_stop); }

private:
    static bool call(const action& callback)
    {
        if (callback)
            (*callback)();
        return true;
    }

    const action d_on_start, d_on_stop;
};

//! Python has no call for this, and a block that holds samples back must know when to let go.
inline bool input_has_ended(const std::shared_ptr<gr::block>& block)
{
    const auto detail = block->detail();
    for (int port = 0; detail && port < detail->ninputs(); ++port) {
        const auto input = detail->input(port);
        const gr::thread::scoped_lock lock(*input->mutex());
        if (input->done() && input->items_available() == 0)
            return true;
    }
    return false;
}

} // namespace gr::ccm::bindings
