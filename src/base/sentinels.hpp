// Values that stand for the lack of one.
#pragma once

#include <limits>

#include <fairq/scheduler.hpp>

namespace fairq {

/// Where a flow might stand, but none does.
inline constexpr FlowId nobody = std::numeric_limits<FlowId>::max();

/// A count, size or rate that has no limit. For times there is `never`.
inline constexpr double unlimited = std::numeric_limits<double>::infinity();

/// A number that has no value, such as the mean of no delays.
inline constexpr double undefined = std::numeric_limits<double>::quiet_NaN();

}  // namespace fairq
