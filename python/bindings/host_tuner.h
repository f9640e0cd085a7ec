// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <gnuradio/blocks/rotator.h>
#include <gnuradio/sync_block.h>

namespace gr::ccm::bindings {

/*!
 * \brief Takes the place of a USRP's digital tuner: y(t) = x(t) exp(j 2π shift t).
 *
 * The radio's own tuner restarts its phase with every stream and overflow. Here t is the radio's
 * time, from the `rx_time` tags, so that all streams of an array have the same phase.
 */
class host_tuner : public gr::sync_block
{
public:
    host_tuner(double shift_hz, double sample_rate_hz)
        : gr::sync_block("host_tuner",
                         gr::io_signature::make(1, 1, sizeof(gr_complex)),
                         gr::io_signature::make(1, 1, sizeof(gr_complex))),
          d_shift_hz(shift_hz),
          d_step((long double)shift_hz / sample_rate_hz)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        get_tags_in_window(d_tags, 0, 0, count);
        for (const gr::tag_t& tag : d_tags)
            if (tag.key == d_time_key && tag.offset > nitems_read(0))
                count = std::min(count, int(tag.offset - nitems_read(0)));
        for (gr::tag_t& tag : d_tags) {
            if (tag.offset >= nitems_read(0) + count)
                continue;
            if (tag.key == d_time_key)
                d_cycles = d_shift_hz * ((long double)pmt::to_uint64(pmt::tuple_ref(tag.value, 0)) +
                                         pmt::to_double(pmt::tuple_ref(tag.value, 1)));
            if (tag.key == d_carrier_key)
                tag.value = pmt::from_double(pmt::to_double(tag.value) - d_shift_hz);
            add_item_tag(0, tag);
        }
        d_cycles -= std::floor(d_cycles);
        gr::blocks::rotator rotator;
        rotator.set_phase(phasor(d_cycles));
        rotator.set_phase_incr(phasor(d_step));
        rotator.rotateN(static_cast<gr_complex*>(outputs[0]),
                        static_cast<const gr_complex*>(inputs[0]), count);
        d_cycles += d_step * count;
        return count;
    }

private:
    static gr_complex phasor(long double cycles)
    {
        return gr_complex(std::polar(1.0, 2 * M_PI * double(cycles)));
    }

    const pmt::pmt_t d_time_key = pmt::intern("rx_time"), d_carrier_key = pmt::intern("rx_freq");
    const double d_shift_hz;
    const long double d_step; //!< cycles a sample
    long double d_cycles = 0;
    std::vector<gr::tag_t> d_tags;
};

} // namespace gr::ccm::bindings
