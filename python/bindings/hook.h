// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <map>
#include <mutex>
#include <thread>
#include <utility>

namespace gr::ccm::bindings {

/*!
 * \brief Calls Python when a flowgraph starts, and keeps the newest messages on `in` for it.
 *
 * A block that is written in Python would do, but GNU Radio does not keep that alive: within a
 * hierarchical block which the program has let go of, it would crash the flowgraph.
 *
 * Only the start may call Python. A flowgraph that is dropped while it runs is joined by a thread
 * that holds the interpreter's lock, and one that outlives its program has no interpreter.
 */
class hook : public gr::block
{
public:
    using action = std::function<void()>;

    hook(action on_start, std::size_t depth)
        : gr::block("hook", gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 0, 0)),
          d_on_start(std::move(on_start)),
          d_depth(depth)
    {
        message_port_register_in(pmt::intern("in"));
        set_msg_handler(pmt::intern("in"), [this](const pmt::pmt_t& message) {
            const std::scoped_lock lock(d_mutex);
            receive(message);
        });
    }

    bool start() override
    {
        d_running = true;
        if (d_on_start)
            d_on_start();
        return true;
    }

    bool stop() override
    {
        d_running = false;
        return true;
    }

    bool running() const { return d_running; }

    std::deque<pmt::pmt_t> take()
    {
        const std::scoped_lock lock(d_mutex);
        return std::exchange(d_messages, {});
    }

protected:
    std::mutex d_mutex;

private:
    virtual void receive(const pmt::pmt_t& message)
    {
        d_messages.push_back(message);
        if (d_messages.size() > d_depth)
            d_messages.pop_front();
    }

    const action d_on_start;
    const std::size_t d_depth;
    std::atomic<bool> d_running = false;
    std::deque<pmt::pmt_t> d_messages;
};

//! Leaves gr-uhd's sources ready for their next start.
class source_hook : public hook
{
public:
    source_hook(action on_start, std::vector<gr::block_sptr> usrps)
        : hook(std::move(on_start), 0),
          d_usrps(std::move(usrps))
    {
    }

    bool stop() override
    {
        // gr-uhd leaves a packet that is in flight, which would take the next start's time tag.
        for (const auto& usrp : d_usrps)
            usrp->stop();
        std::this_thread::sleep_for(longest_flight);
        for (const auto& usrp : d_usrps) {
            usrp->stop();
            // GNU Radio keeps a buffer's size as its largest, and then ignores the least.
            for (int port = 0; port < usrp->output_signature()->max_streams(); ++port)
                usrp->set_max_output_buffer(port, -1);
        }
        return hook::stop();
    }

private:
    static constexpr std::chrono::milliseconds longest_flight{ 30 };
    const std::vector<gr::block_sptr> d_usrps;
};

//! Counts the events in the `async_msgs` of gr-uhd's sinks.
class sink_hook : public hook
{
public:
    sink_hook() : hook({}, 0) {}

    std::map<std::string, std::uint64_t> events()
    {
        const std::scoped_lock lock(d_mutex);
        return d_events;
    }

private:
    void receive(const pmt::pmt_t& message) override
    {
        auto codes = pmt::dict_ref(pmt::cdr(message), pmt::intern("event_code"), pmt::PMT_NIL);
        for (; pmt::is_pair(codes); codes = pmt::cdr(codes))
            ++d_events[pmt::write_string(pmt::car(codes))];
    }

    std::map<std::string, std::uint64_t> d_events;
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
