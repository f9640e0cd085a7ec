// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "radio.h"

#include <uhd/stream.hpp>

namespace uhd::rfnoc {
struct action_info;
}

namespace gr::ccm::usrp {

uhd::rx_streamer::sptr make_receiver(std::shared_ptr<Radio> radio,
                                     std::vector<std::size_t> channels);
uhd::tx_streamer::sptr make_transmitter(std::shared_ptr<Radio> radio,
                                        std::vector<std::size_t> channels);

} // namespace gr::ccm::usrp
