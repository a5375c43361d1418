#include "cli/interrupts.hpp"

#include <atomic>

namespace fairq {
namespace {

constexpr std::array signals{SIGINT, SIGTERM, SIGHUP};

std::atomic<std::stop_source*> listening = nullptr;

// With no callbacks registered, a request is only an atomic store.
void on_signal(int) {
  if (std::stop_source* source = listening.load()) source->request_stop();
}

}  // namespace

Interrupts::Interrupts() {
  listening = &source_;
  struct sigaction action{};
  action.sa_handler = on_signal;
  action.sa_flags = SA_RESTART;
  for (std::size_t i = 0; i < signals.size(); ++i) {
    sigaction(signals[i], nullptr, &previous_[i]);
    const bool under_nohup = signals[i] == SIGHUP && previous_[i].sa_handler == SIG_IGN;
    if (!under_nohup) sigaction(signals[i], &action, nullptr);
  }
}

Interrupts::~Interrupts() {
  for (std::size_t i = 0; i < signals.size(); ++i) sigaction(signals[i], &previous_[i], nullptr);
  listening = nullptr;
}

}  // namespace fairq
