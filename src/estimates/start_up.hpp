#pragma once

#include <vector>

#include "estimates/pool.hpp"
#include "stats/jackknife.hpp"

namespace fairq {

/// By what part of itself an estimate would move with a longer warm-up; 0 where no move stands out
/// from chance.
struct StartUpBias {
  double delay = 0;
  double loss = 0;
};

/// For each group of flows, and last for the link. All are 0 if the scenario starts or stops
/// traffic in the measured time, as it then asks about that very stretch, and not about a steady
/// state.
std::vector<StartUpBias> start_up_biases(const Pool& pool, const Jackknife& jackknife,
                                         double warmup);

}  // namespace fairq
