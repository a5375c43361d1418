#pragma once

#include <unistd.h>

#include <chrono>
#include <cmath>
#include <iostream>
#include <string>

#include <fmt/format.h>

namespace fairq {

/// Draws on standard error once a run has taken a moment, and wipes itself when it is destroyed.
class ProgressBar {
 public:
  ProgressBar() = default;
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() {
    if (drawn_ != started_) std::cerr << "\r\x1b[K";
  }

  static bool visible() { return isatty(STDERR_FILENO) != 0; }

  void show(double fraction) {
    constexpr std::size_t width = 40;
    const auto now = Clock::now();
    if (now - drawn_ < std::chrono::milliseconds(200)) return;
    drawn_ = now;
    const double elapsed = std::chrono::duration<double>(now - started_).count();
    const std::string left =
        fraction > 0 ? fmt::format(", {:.0f} s left", std::ceil(elapsed / fraction - elapsed)) : "";
    std::cerr << fmt::format("\r[{:<{}}] {:.0f}%{}\x1b[K",
                             std::string(static_cast<std::size_t>(fraction * width), '#'), width,
                             100 * fraction, left);
  }

 private:
  using Clock = std::chrono::steady_clock;

  Clock::time_point started_ = Clock::now();
  Clock::time_point drawn_ = started_;
};

}  // namespace fairq
