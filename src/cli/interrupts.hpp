#pragma once

#include <array>
#include <csignal>
#include <stop_token>

namespace fairq {

/// While one lives, SIGINT, SIGTERM and SIGHUP ask for a stop in place of ending the process, so
/// that unfinished files are removed. Signals belong to the process: there may be only one at a
/// time.
class Interrupts {
 public:
  Interrupts();
  Interrupts(const Interrupts&) = delete;
  Interrupts& operator=(const Interrupts&) = delete;
  ~Interrupts();

  std::stop_token token() const { return source_.get_token(); }

 private:
  std::stop_source source_;
  std::array<struct sigaction, 3> previous_{};
};

}  // namespace fairq
