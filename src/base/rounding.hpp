// How much of a difference is only the rounding of doubles.
#pragma once

namespace fairq {

/// Times this close are one instant. It is at least 64 units in the last place: far above the few
/// that the engine's sums lose. Times are never negative.
inline constexpr double instant_width = 0x1p-46;

/// Anything below this is before the instant `time`.
constexpr double instant_begin(double time) {
  return time * (1 - instant_width);
}

/// Anything above this is after the instant `time`.
constexpr double instant_end(double time) {
  return time * (1 + instant_width);
}

/// The relative error of a formula, or of a sum that restarts now and then.
inline constexpr double formula_rounding = 1e-12;

/// The relative error of a running sum, such as a deficit or the service of a whole run.
inline constexpr double sum_rounding = 1e-11;

/// A relative difference that no reader would call one, as between a typed 0.3 and 0.1 + 0.2.
inline constexpr double negligible = 1e-9;

}  // namespace fairq
