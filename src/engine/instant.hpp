// Times that differ only by rounding are one instant. Times are never negative.
#pragma once

namespace fairq {

/// At least 64 units in the last place: far above the few that the engine's sums lose.
inline constexpr double instant_width = 0x1p-46;

/// Anything below this is before the instant `time`.
constexpr double instant_begin(double time) {
  return time * (1 - instant_width);
}

/// Anything above this is after the instant `time`.
constexpr double instant_end(double time) {
  return time * (1 + instant_width);
}

}  // namespace fairq
