// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstring>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

namespace gr::ccm::dsp {

/*!
 * \brief Carries what a stage remembers to another stage of the same link, as bytes.
 *
 * A stage's transfer() passes its members in turn, and so serves both to save and to restore.
 * The bytes are for copies and for other processes of the same release. They are no file format.
 */
class Archive
{
public:
    //! For saving.
    Archive() = default;
    //! For restoring.
    explicit Archive(std::string bytes) : d_bytes(std::move(bytes)), d_restoring(true) {}

    const std::string& bytes() const { return d_bytes; }

    template <class... Members>
    void operator()(Members&... members)
    {
        (pass(members), ...);
    }

private:
    template <class T>
    void pass(T& value)
    {
        copy(&value, 1);
    }

    //! Its length follows from the link.
    template <class T, class Allocator>
    void pass(std::vector<T, Allocator>& values)
    {
        std::size_t count = values.size();
        pass(count);
        check(count == values.size());
        copy(values.data(), count);
    }

    template <class T>
    void copy(T* values, std::size_t count)
    {
        static_assert(std::is_trivially_copyable_v<T>);
        const std::size_t size = count * sizeof(T);
        if (size == 0)
            return;
        if (!d_restoring)
            return void(d_bytes.append(reinterpret_cast<const char*>(values), size));
        check(size <= d_bytes.size() - d_position);
        std::memcpy(static_cast<void*>(values), &d_bytes[d_position], size);
        d_position += size;
    }

    static void check(bool fits)
    {
        if (!fits)
            throw std::invalid_argument("the saved state is of another link or another release");
    }

    std::string d_bytes;
    std::size_t d_position = 0;
    bool d_restoring = false;
};

} // namespace gr::ccm::dsp
