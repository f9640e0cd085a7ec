// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/logger.h>
#include <set>
#include <string>

namespace gr::ccm {

//! Tells GNU Radio's logger of each fault once, however many frames it spoils.
class fault_log
{
public:
    explicit fault_log(gr::logger_ptr logger) : d_logger(std::move(logger)) {}

    void operator()(const std::string& fault);

private:
    gr::logger_ptr d_logger;
    std::set<std::string> d_told;
};

} // namespace gr::ccm
