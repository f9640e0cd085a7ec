// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <gnuradio/block.h>
#include <gnuradio/sync_block.h>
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

/*!
 * \brief Counts what the `async_msgs` of gr-uhd's sinks report, with each late burst counted once.
 *
 * An RFNoC radio reports every late packet of every channel. So a burst_reader gives this the
 * bursts' times. A burst is late if a late packet is reported after its time, and
 * its end has not been acknowledged. Other events count as often as any one channel has them.
 */
class sink_hook : public hook
{
public:
    sink_hook() : hook({}, 0) {}

    //! A sink reports from a thread of its own until it is destroyed, and aborts if this is gone.
    void outlive(const gr::basic_block_sptr& usrp)
    {
        const pmt::pmt_t port = pmt::intern("ccm_hook");
        usrp->message_port_register_in(port);
        usrp->set_msg_handler(port, [kept = shared_from_this()](const pmt::pmt_t&) {});
    }

    std::map<std::string, std::uint64_t> events()
    {
        const std::scoped_lock lock(d_mutex);
        std::map<std::string, std::uint64_t> found{ { "time_error", d_late } };
        for (const auto& [key, count] : d_events)
            found[key.first] = std::max(found[key.first], count);
        return found;
    }

    void forget_bursts()
    {
        const std::scoped_lock lock(d_mutex);
        d_pending_s.clear();
        d_last_late_s = d_settled_s = -1;
    }

    void expect_burst(double time_s)
    {
        const std::scoped_lock lock(d_mutex);
        d_pending_s.push_back(time_s);
        if (d_pending_s.size() > most_pending)
            d_pending_s.pop_front();
    }

private:
    static constexpr std::size_t most_pending = 1 << 16;
    //! Late packets that belong to no known burst count once, unless they pause for so long.
    static constexpr double pause_s = 0.1;

    //! The radio takes bursts in their order. Forgets the next ones that are due before this time.
    //! One that is due before an earlier one cannot have been \p sent.
    std::uint64_t settle(double before_s, bool sent)
    {
        std::uint64_t count = 0;
        for (; !d_pending_s.empty() && d_pending_s[0] < before_s &&
               (!sent || d_pending_s[0] > d_settled_s);
             ++count) {
            d_settled_s = std::max(d_settled_s, d_pending_s[0]);
            d_pending_s.pop_front();
        }
        return count;
    }

    void receive(const pmt::pmt_t& message) override
    {
        const auto entry = [&](const char* key, const pmt::pmt_t& otherwise) {
            return pmt::dict_ref(pmt::cdr(message), pmt::intern(key), otherwise);
        };
        const pmt::pmt_t time = entry("time_spec", pmt::PMT_NIL);
        const double time_s = pmt::is_pair(time) ? double(pmt::to_long(pmt::car(time))) +
                                                       pmt::to_double(pmt::cdr(time))
                                                 : d_last_late_s + 2 * pause_s;
        const std::uint64_t channel = pmt::to_uint64(entry("channel", pmt::from_uint64(0)));
        for (auto codes = entry("event_code", pmt::PMT_NIL); pmt::is_pair(codes);
             codes = pmt::cdr(codes)) {
            const std::string code = pmt::write_string(pmt::car(codes));
            if (code == "time_error") {
                d_late += std::max<std::uint64_t>(settle(time_s, false),
                                                  time_s > d_last_late_s + pause_s);
                d_last_late_s = time_s;
                continue;
            }
            ++d_events[{ code, channel }];
            if (code == "burst_ack")
                settle(time_s, true);
        }
    }

    std::deque<double> d_pending_s;
    double d_last_late_s = -1, d_settled_s = -1;
    std::uint64_t d_late = 0;
    std::map<std::pair<std::string, std::uint64_t>, std::uint64_t> d_events;
};

//! Reads the stream that the sinks get. It may end long before their last report.
class burst_reader : public gr::sync_block
{
public:
    explicit burst_reader(std::shared_ptr<sink_hook> reports)
        : gr::sync_block("burst_reader",
                         gr::io_signature::make(1, 1, sizeof(gr_complex)),
                         gr::io_signature::make(0, 0, 0)),
          d_reports(std::move(reports))
    {
    }

    bool start() override
    {
        d_reports->forget_bursts();
        return true;
    }

    int work(int count, gr_vector_const_void_star&, gr_vector_void_star&) override
    {
        get_tags_in_window(d_tags, 0, 0, count, d_time_key);
        for (const gr::tag_t& tag : d_tags)
            d_reports->expect_burst(double(pmt::to_uint64(pmt::tuple_ref(tag.value, 0))) +
                                    pmt::to_double(pmt::tuple_ref(tag.value, 1)));
        return count;
    }

private:
    const std::shared_ptr<sink_hook> d_reports;
    const pmt::pmt_t d_time_key = pmt::intern("tx_time");
    std::vector<gr::tag_t> d_tags;
};

} // namespace gr::ccm::bindings
