#pragma once

#include <string>
#include <vector>

#include "report/chart.hpp"

namespace fairq {

/// Maps an axis's values to pixels, and chooses its unit and ticks.
class Scale {
 public:
  struct Tick {
    double value;
    std::string label;
  };

  Scale(const Axis& axis, std::vector<double> values);

  /// From 0 at the axis's start to 1 at its end; values beyond are held to the ends.
  double position(double value) const;
  bool shows(double value) const;
  const std::vector<Tick>& ticks() const { return ticks_; }
  const std::string& title() const { return title_; }

 private:
  void fit_linear(double min, double max, double unit);
  void fit_log(double min, double max, double unit);

  bool log_;
  double min_ = 0;  // Logarithms, on a log axis.
  double max_ = 1;
  std::vector<Tick> ticks_;
  std::string title_;
};

}  // namespace fairq
