#include "stats/student.hpp"

#include <boost/math/distributions/students_t.hpp>

namespace fairq {

double StudentIntervals::half_width(const Moments& moments) const {
  const std::scoped_lock lock(mutex_);
  const auto [entry, added] = quantiles_.try_emplace(moments.count);
  if (added)
    entry->second =
        quantile(complement(boost::math::students_t(moments.count - 1), (1 - confidence_) / 2));
  return entry->second * moments.standard_error();
}

}  // namespace fairq
