// SPDX-License-Identifier: GPL-3.0-or-later
#include "linalg_eigen.h"

namespace gr::ccm::dsp::linalg {
CCM_INSTANTIATE_LINALG(float);
}
