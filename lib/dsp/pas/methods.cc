// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/require.h"
#include "pas/pas_estimator.h"

namespace gr::ccm::dsp {

namespace {

struct Entry {
    MethodTraits traits;
    std::unique_ptr<PasEstimator> (*make)(PasTools&);
};

constexpr unsigned locates = MethodTraits::locates_users, whole = MethodTraits::window_footprint,
                   all_beams = MethodTraits::all_beams, trusts = MethodTraits::trusts_feedback,
                   solver = MethodTraits::takes_pas_solver, shape = MethodTraits::takes_pas_shape;
constexpr auto unfiltered = Filter::none, window = Filter::window, pursuit = Filter::pursuit;
constexpr auto eigen = Training::eigenvectors, dft = Training::dft, drawn = Training::random;

} // namespace

// The table of methods. A new one goes last, since the enumeration Method numbers these rows.
// clang-format off
static constexpr Entry methods[] = {
    //  name        label       filter      beams   flags                 PAS
    { { "adaptive", "Adaptive", unfiltered, eigen,  locates | trusts },   make<class AdaptivePas> },
    { { "ic-pccm",  "IC-pCCM",  window,     eigen,  solver },             make<class PeriodogramPas> },
    { { "sbem",     "SBEM",     window,     dft,    whole | solver },     make<class PeriodogramPas> },
    { { "cf-iccm",  "CF-iCCM",  window,     eigen,  whole | shape },      make<class ClosedFormPas> },
    { { "mc-iccm",  "MC-iCCM",  window,     eigen,  whole | shape },      make<class MonteCarloPas> },
    { { "cs",       "CS",       pursuit,    drawn,  solver },             make<class PeriodogramPas> },
    { { "ls",       "LS",       unfiltered, dft,    all_beams | solver }, make<class PeriodogramPas> },
};
// clang-format on

static_assert(
    [] {
        for (const auto& [traits, make] : methods)
            if (traits.has(MethodTraits::locates_users) &&
                (traits.filter != unfiltered || traits.training != eigen))
                return false;
        return true;
    }(),
    "a method that locates users has no filter, and estimates by MMSE");

static const Entry& entry_of(Method method)
{
    require_range("method", int(method), 0, int(std::size(methods)) - 1);
    return methods[int(method)];
}

std::vector<Method> all_methods()
{
    std::vector<Method> all;
    for (std::size_t row = 0; row < std::size(methods); ++row)
        all.push_back(Method(row));
    return all;
}

const MethodTraits& traits_of(Method method) { return entry_of(method).traits; }

Method method_named(std::string_view name)
{
    const Entry* found =
        std::find_if(std::begin(methods), std::end(methods),
                     [&](const Entry& entry) { return entry.traits.name == name; });
    require(found != std::end(methods), "there is no method ", name);
    return Method(found - methods);
}

std::unique_ptr<PasEstimator> make_pas_estimator(Method method, PasTools& tools)
{
    return entry_of(method).make(tools);
}

} // namespace gr::ccm::dsp
