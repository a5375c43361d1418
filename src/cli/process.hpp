// What belongs to the whole process: its standard streams and its signals.
#pragma once

#include <array>
#include <csignal>

namespace fairq {

/// Fills the places of closed standard streams, so that no file of ours is taken for one of them.
/// Using such a stream still fails.
void hold_standard_streams();

/// While one lives, SIGINT, SIGTERM and SIGHUP say "interrupted" before they end the process. There
/// is nothing to clean up, as unfinished files have no name and a journal survives any end. A
/// closed pipe or a file that is too large is a failed write. There may be only one at a time.
class SignalHandlers {
 public:
  SignalHandlers();
  SignalHandlers(const SignalHandlers&) = delete;
  SignalHandlers& operator=(const SignalHandlers&) = delete;
  ~SignalHandlers();

  /// Whether standard error's last line is unfinished, as under a progress bar.
  static void set_line_open(bool open);

 private:
  static constexpr std::array handled{SIGINT, SIGTERM, SIGHUP, SIGPIPE, SIGXFSZ};

  std::array<struct sigaction, handled.size()> previous_{};
};

/// Ends the process by that signal, so that a shell or a pipeline sees the true cause.
[[noreturn]] void die_of(int signal);

}  // namespace fairq
