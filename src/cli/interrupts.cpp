#include "cli/interrupts.hpp"

#include <atomic>

namespace fairq {
namespace {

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
  sigaction(SIGINT, &action, &previous_interrupt_);
  sigaction(SIGTERM, &action, &previous_terminate_);
}

Interrupts::~Interrupts() {
  sigaction(SIGINT, &previous_interrupt_, nullptr);
  sigaction(SIGTERM, &previous_terminate_, nullptr);
  listening = nullptr;
}

}  // namespace fairq
