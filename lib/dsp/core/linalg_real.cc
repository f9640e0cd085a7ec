// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/linalg_eigen.h"

namespace gr::ccm::dsp::linalg {
CCM_INSTANTIATE_LINALG(float);
}
