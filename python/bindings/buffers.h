// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/pybind11.h>
#include <string>

namespace gr::ccm::bindings {

namespace py = pybind11;

/*!
 * \brief A contiguous Python buffer of a known size.
 *
 * The buffer protocol, unlike NumPy's C interface, is the same under NumPy 1 and 2.
 */
template <class T>
class Buffer
{
public:
    Buffer(const py::buffer& source, std::size_t count)
    {
        if (PyObject_GetBuffer(source.ptr(), &d_view,
                               std::is_const_v<T> ? PyBUF_SIMPLE : PyBUF_WRITABLE) != 0)
            throw py::error_already_set();
        if (const std::size_t bytes = d_view.len; bytes != count * sizeof(T)) {
            PyBuffer_Release(&d_view);
            throw py::value_error("a buffer holds " + std::to_string(bytes) + " bytes, not " +
                                  std::to_string(count * sizeof(T)));
        }
    }
    Buffer(const Buffer&) = delete;
    ~Buffer() { PyBuffer_Release(&d_view); }

    operator T*() const { return static_cast<T*>(d_view.buf); }

private:
    Py_buffer d_view;
};

template <class T>
py::bytes bytes_of(const std::vector<T>& values)
{
    return { reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T) };
}

} // namespace gr::ccm::bindings
