// Drives one scheduler from a loop of one's own, with no simulation around it.
#include <iostream>

#include <fairq/registry.hpp>

int main() {
  const fairq::LinkInfo link(8000,
                             {{.name = "gold", .weight = 3}, {.name = "bronze", .weight = 1}});
  const auto scheduler = fairq::Registry().make_scheduler("wf2q+", link);

  double now = 0;
  for (std::uint64_t k = 0; k < 4; ++k) {
    for (const fairq::FlowId flow : {0U, 1U})
      scheduler->enqueue({.size = 1000, .arrival = now, .sequence = k, .flow = flow}, now);
  }
  while (const auto packet = scheduler->next(now).packet) {
    now += 8 * packet->size / link.rate();
    scheduler->finished(*packet, fairq::Outcome::sent, now);
    std::cout << now << " s: " << link.flows()[packet->flow].name << '\n';
  }
}
