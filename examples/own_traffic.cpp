// A source and a channel of one's own: try `own_traffic run own_traffic.json`.
#include <fairq/command_line.hpp>

namespace {

// Packets that come in batches, at Poisson times.
class Batches final : public fairq::Source {
 public:
  Batches(double gap, int batch, double size, fairq::Random random)
      : gap_(gap), batch_(batch), size_(size), random_(random) {}

  std::size_t generate(std::span<fairq::Arrival> arrivals) override {
    for (fairq::Arrival& arrival : arrivals) {
      if (sent_++ % batch_ == 0) time_ += random_.exponential(gap_);
      arrival = {time_, size_};
    }
    return arrivals.size();
  }

 private:
  double gap_;
  int batch_;
  double size_;
  fairq::Random random_;
  long long sent_ = 0;
  double time_ = 0;
};

// Bad until a given time, and good from then on.
class Tunnel final : public fairq::Channel {
 public:
  explicit Tunnel(double exit) : exit_(exit) {}

  fairq::ChannelPeriod next() override {
    return periods_++ == 0 ? fairq::ChannelPeriod{false, exit_} : fairq::ChannelPeriod{};
  }

 private:
  double exit_;
  int periods_ = 0;
};

fairq::SourceModel batches(const fairq::Options& options) {
  const double gap = options.number("gap");
  const int batch = static_cast<int>(options.number("batch"));
  const double size = options.number("size");
  return {
      .start =
          [=](fairq::Random random) { return std::make_unique<Batches>(gap, batch, size, random); },
      .mean_rate = 8 * size * batch / gap,
      .mean_size = size,
      .min_size = size,
      .max_size = size};
}

fairq::ChannelModel tunnel(const fairq::Options& options) {
  return {.start = [exit = options.number("exit")](
                       fairq::Random) { return std::make_unique<Tunnel>(exit); },
          .random = false};
}

}  // namespace

int main(int argc, char** argv) {
  using fairq::Kind;
  fairq::Registry registry;
  registry.add(fairq::SourceType{"batches",
                                 "batches of packets at Poisson times",
                                 {{"gap", Kind::time, "between batches, on average", "1 s"},
                                  {.name = "batch",
                                   .kind = Kind::whole,
                                   .help = "packets in each",
                                   .fallback = 10,
                                   .range = fairq::Range::from_to(1, 1e6)},
                                  {"size", Kind::size, "of a packet", "1500 B"}},
                                 batches});
  registry.add(fairq::ChannelType{
      "tunnel", "bad at first", {{"exit", Kind::time, "when it clears", "1 s"}}, tunnel});
  return fairq::command_line(argc, argv, registry);
}
