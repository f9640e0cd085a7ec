// SPDX-License-Identifier: GPL-3.0-or-later
#include "numbers.h"

namespace gr::ccm {

namespace {

using Numbers = std::vector<std::complex<double>>;

bool append_scalar(const pmt::pmt_t& value, Numbers& numbers)
{
    if (pmt::is_bool(value))
        numbers.emplace_back(pmt::to_bool(value));
    else if (pmt::is_uint64(value))
        numbers.emplace_back(double(pmt::to_uint64(value)));
    else if (pmt::is_number(value))
        numbers.push_back(pmt::to_complex(value));
    else
        return false;
    return true;
}

template <class T>
bool append_uniform(bool is_of_type, const pmt::pmt_t& vector, Numbers& numbers)
{
    std::size_t bytes = 0;
    const auto* first = is_of_type && pmt::length(vector)
                            ? static_cast<const T*>(pmt::uniform_vector_elements(vector, bytes))
                            : nullptr;
    for (std::size_t i = 0; i < bytes / sizeof(T); ++i)
        numbers.emplace_back(first[i]);
    return is_of_type;
}

} // namespace

bool read_numbers(const pmt::pmt_t& value, Numbers& numbers)
{
    numbers.clear();
    if (pmt::is_uniform_vector(value))
        return append_uniform<float>(pmt::is_f32vector(value), value, numbers) ||
               append_uniform<double>(pmt::is_f64vector(value), value, numbers) ||
               append_uniform<std::complex<float>>(pmt::is_c32vector(value), value, numbers) ||
               append_uniform<std::complex<double>>(pmt::is_c64vector(value), value, numbers) ||
               append_uniform<std::int8_t>(pmt::is_s8vector(value), value, numbers) ||
               append_uniform<std::int16_t>(pmt::is_s16vector(value), value, numbers) ||
               append_uniform<std::int32_t>(pmt::is_s32vector(value), value, numbers) ||
               append_uniform<std::int64_t>(pmt::is_s64vector(value), value, numbers) ||
               append_uniform<std::uint8_t>(pmt::is_u8vector(value), value, numbers) ||
               append_uniform<std::uint16_t>(pmt::is_u16vector(value), value, numbers) ||
               append_uniform<std::uint32_t>(pmt::is_u32vector(value), value, numbers) ||
               append_uniform<std::uint64_t>(pmt::is_u64vector(value), value, numbers);
    bool numeric = true;
    if (pmt::is_vector(value) || pmt::is_tuple(value)) {
        for (std::size_t i = 0; i < pmt::length(value); ++i)
            numeric &= append_scalar(pmt::is_tuple(value) ? pmt::tuple_ref(value, i)
                                                          : pmt::vector_ref(value, i),
                                     numbers);
        return numeric;
    }
    if (!pmt::is_pair(value))
        return append_scalar(value, numbers);
    pmt::pmt_t list = value;
    for (; pmt::is_pair(list); list = pmt::cdr(list))
        numeric &= append_scalar(pmt::car(list), numbers);
    return numeric && pmt::is_null(list);
}

std::optional<double> number_of(const pmt::pmt_t& value)
{
    thread_local std::vector<double> numbers;
    return read_reals(value, numbers) && numbers.size() == 1 ? std::optional(numbers[0])
                                                             : std::nullopt;
}

std::optional<std::uint64_t> count_of(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value) || (pmt::is_integer(value) && pmt::to_long(value) >= 0))
        return pmt::to_uint64(value);
    const double number = number_of(value).value_or(-1);
    if (number >= 0 && number <= 0x1p53 && number == std::trunc(number))
        return std::uint64_t(number);
    return std::nullopt;
}

} // namespace gr::ccm
