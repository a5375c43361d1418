#include "cli/process.hpp"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <atomic>
#include <string_view>

namespace fairq {
namespace {

std::atomic<bool> line_open = false;

void on_interrupt(int signal) {
  // Standard error may be the very pipe that is full.
  pollfd error{STDERR_FILENO, POLLOUT, 0};
  if (poll(&error, 1, 0) == 1) {
    const std::string_view message =
        std::string_view("\nfairq: interrupted\n").substr(line_open ? 0 : 1);
    [[maybe_unused]] const ssize_t written = ::write(STDERR_FILENO, message.data(), message.size());
  }
  die_of(signal);
}

}  // namespace

void hold_standard_streams() {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    // open() takes the lowest free number, which is this one.
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
  }
}

SignalHandlers::SignalHandlers() {
  for (std::size_t i = 0; i < handled.size(); ++i) {
    sigaction(handled[i], nullptr, &previous_[i]);
    const bool under_nohup = handled[i] == SIGHUP && previous_[i].sa_handler == SIG_IGN;
    const bool fails_a_write = handled[i] == SIGPIPE || handled[i] == SIGXFSZ;
    std::signal(handled[i], under_nohup || fails_a_write ? SIG_IGN : on_interrupt);
  }
}

SignalHandlers::~SignalHandlers() {
  for (std::size_t i = 0; i < handled.size(); ++i) sigaction(handled[i], &previous_[i], nullptr);
}

void SignalHandlers::set_line_open(bool open) {
  line_open = open;
}

void die_of(int signal) {
  std::signal(signal, SIG_DFL);
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, signal);
  pthread_sigmask(SIG_UNBLOCK, &only, nullptr);
  std::raise(signal);
  // The first process of a container cannot be ended that way.
  _exit(128 + signal);
}

}  // namespace fairq
