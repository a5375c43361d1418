// Builds an M/M/1 queue in code, runs it, and sets the result beside theory.
#include <iostream>

#include <fairq/queueing.hpp>
#include <fairq/run.hpp>

int main() {
  try {
    fairq::Scenario scenario;
    scenario.set("link.rate", "8 Mbit/s").set("run.duration", "100 s").add_scheduler("fcfs");
    scenario.add_flow("web", {{"type", "vbr"}, {"packet_rate", 500}, {"mean_size", "1 kB"}});

    const std::stop_source stop;  // Any thread may call stop.request_stop().
    double done = 0;
    int late = 0;
    const fairq::Results results =
        fairq::run(scenario, {.stop = stop.get_token(),
                              .on_progress = [&](double fraction) { done = fraction; },
                              .on_packet =
                                  [&](const fairq::PacketRecord& r) {
                                    late += r.departure - r.packet.arrival > 0.02 ? 1 : 0;
                                  }});

    const fairq::Result& fcfs = results.entries[0];
    const fairq::Estimate wait = fcfs.estimate(fcfs.flow("web"), fairq::Metric::wait_mean);
    std::cout.precision(3);
    std::cout << 100 * done << "% done; " << late << " packets took over 20 ms\n"
              << "mean wait " << *wait.low << " to " << *wait.high << " s; in theory "
              << fairq::queueing::mg1_wait({500, 1e-3, 2e-6}) << " s\n";
  } catch (const fairq::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
