// SPDX-License-Identifier: GPL-3.0-or-later
// What gr-uhd has no call for. Python loads it with ctypes.
#include <uhd/property_tree.hpp>
#include <uhd/usrp/multi_usrp.hpp>

/*!
 * Enables the LO outputs of every N321 in a device that is already open.
 * \param side "rx" or "tx"
 * \return how many there are, or -1 if UHD refused
 */
extern "C" int ccm_enable_lo_outputs(const char* address, const char* side)
try {
    const auto usrp = uhd::usrp::multi_usrp::make(std::string(address));
    const auto tree = usrp->get_tree();
    int count = 0;
    for (std::size_t board = 0; board < usrp->get_num_mboards(); ++board) {
        const uhd::fs_path outputs = "/blocks/" + std::to_string(board) + "/Radio#0/dboard/" +
                                     side + "_frontends/0/los/lo1/lo_distribution";
        if (!tree->exists(outputs))
            continue;
        for (const std::string& port : tree->list(outputs)) {
            tree->access<bool>(outputs / port / "export").set(true);
            ++count;
        }
    }
    return count;
} catch (const std::exception&) {
    return -1;
}
