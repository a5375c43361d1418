#pragma once

#include "engine/tags.hpp"

namespace fairq {

/// The virtual time of WF²Q+ and SPFQ, with the flows' tags. V grows by the work done / C, which
/// in a busy period is the time that passes, and jumps to the smallest S of a head.
class WorkClock {
 public:
  explicit WorkClock(const LinkInfo& link) : chains_(link) {}

  /// A busy period begins with V = now, so that both carry the same rounding.
  double read(double now) {
    if (idle_) {
      idle_ = false;
      ahead_ = 0;
      chains_.restart();
    }
    return now + ahead_;
  }

  void jump_to(double v, double now) { ahead_ = v - now; }
  void link_idles() { idle_ = true; }
  TagChain& chain(FlowId flow) { return chains_[flow]; }

 private:
  TagChains chains_;
  double ahead_ = 0;  // V - now
  bool idle_ = true;
};

}  // namespace fairq
