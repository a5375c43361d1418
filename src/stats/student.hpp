#pragma once

#include <map>
#include <mutex>

#include "stats/moments.hpp"

namespace fairq {

/// Student-t intervals at one confidence. Safe to use from several threads.
class StudentIntervals {
 public:
  explicit StudentIntervals(double confidence) : confidence_(confidence) {}

  /// Needs two values.
  double half_width(const Moments& moments) const;

 private:
  double confidence_;
  mutable std::mutex mutex_;
  mutable std::map<double, double> quantiles_;  // By count, as each takes microseconds.
};

}  // namespace fairq
