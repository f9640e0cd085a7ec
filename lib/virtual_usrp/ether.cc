// SPDX-License-Identifier: GPL-3.0-or-later
#include "ether.h"

#include <chrono>
#include <csignal>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <uhd/exception.hpp>
#include <unistd.h>

namespace gr::ccm::usrp {

namespace fs = std::filesystem;

namespace {

constexpr double listing_interval_s = 0.05;

//! Maps a station's file, which is made if \p channels is given. Null on failure.
std::shared_ptr<Station> map_station(const fs::path& path, int channels = 0)
{
    const int file =
        open(path.c_str(), O_RDWR | O_CLOEXEC | (channels ? O_CREAT | O_TRUNC : 0), 0600);
    if (file < 0)
        return nullptr;
    const off_t wanted = sizeof(Station) + sizeof(cfloat) * channels * Station::packet_count *
                                               Station::packet_samples;
    const off_t size = channels && ftruncate(file, wanted) != 0 ? 0 : lseek(file, 0, SEEK_END);
    void* memory = size > off_t(sizeof(Station))
                       ? mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)
                       : MAP_FAILED;
    close(file);
    if (memory == MAP_FAILED)
        return nullptr;
    return { static_cast<Station*>(memory), [size](Station* station) { munmap(station, size); } };
}

//! A folder that only this user can have made or can read.
fs::path private_folder()
{
    const fs::path folder =
        fs::temp_directory_path() / ("gr-ccm-ether-" + std::to_string(getuid()));
    mkdir(folder.c_str(), 0700);
    struct stat status;
    if (lstat(folder.c_str(), &status) != 0 || !S_ISDIR(status.st_mode) ||
        status.st_uid != getuid())
        throw uhd::io_error("ccm_sim: " + folder.string() +
                            " is not this user's own folder: set TMPDIR");
    return folder;
}

} // namespace

double ether_time()
{
    // Counted from 2024, so that a double still resolves a tenth of a microsecond.
    const auto since =
        std::chrono::system_clock::now().time_since_epoch() - std::chrono::seconds(1704067200);
    return std::chrono::duration<double>(since).count();
}

Ether::Ether(const std::string& name, int channels) : d_folder(private_folder())
{
    static std::atomic<int> radios = 0;
    d_path = d_folder / (name + "." + std::to_string(getpid()) + "-" + std::to_string(radios++));
    d_own = map_station(d_path, channels);
    if (!d_own)
        throw uhd::io_error("ccm_sim: cannot make " + d_path.string());
    d_own->process = getpid();
    d_own->channels = channels;
}

Ether::~Ether()
{
    d_own->ready = false;
    std::error_code ignored;
    fs::remove(d_path, ignored);
}

const Ether::Stations& Ether::others()
{
    if (ether_time() < d_listed_at + listing_interval_s)
        return d_others;
    d_listed_at = ether_time();
    Stations found;
    std::error_code ignored;
    for (const auto& entry : fs::directory_iterator(d_folder, ignored)) {
        const fs::path& path = entry.path();
        const auto known = d_others.find(path);
        const auto station = known != d_others.end() ? known->second : map_station(path);
        if (!station || !station->ready || path == d_path)
            continue;
        // A killed process leaves its file behind.
        if (kill(station->process, 0) != 0)
            fs::remove(path, ignored);
        else if (path.stem() == d_path.stem())
            found[path] = station;
    }
    d_others.swap(found);
    return d_others;
}

} // namespace gr::ccm::usrp
