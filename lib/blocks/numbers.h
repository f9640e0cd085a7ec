// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <complex>
#include <optional>
#include <pmt/pmt.h>
#include <vector>

namespace gr::ccm {

// Users' programs put numbers into PMTs in many types. None of these functions throws.

//! A number of any type, or a sequence that holds one alone.
std::optional<double> number_of(const pmt::pmt_t& value);
//! Such a number, if it is whole and not negative. All 64 bits are kept.
std::optional<std::uint64_t> count_of(const pmt::pmt_t& value);

//! A number, or a uniform vector, vector, tuple or list of numbers. False for anything else.
bool read_numbers(const pmt::pmt_t& value, std::vector<std::complex<double>>& numbers);

//! False unless \p number is real, and for an integer T also whole and in its range.
template <class T>
bool convert(std::complex<double> number, T& result)
{
    const double real = number.real();
    if (number.imag() != 0 ||
        (std::is_integral_v<T> && !(std::abs(real) < 0x1p31 && real == std::trunc(real))))
        return false;
    result = T(real);
    return true;
}

template <class T>
bool read_reals(const pmt::pmt_t& value, std::vector<T>& reals)
{
    thread_local std::vector<std::complex<double>> numbers;
    bool fits = read_numbers(value, numbers);
    reals.resize(numbers.size());
    for (std::size_t i = 0; i < numbers.size(); ++i)
        fits &= convert(numbers[i], reals[i]);
    return fits;
}

} // namespace gr::ccm
