// A user's program for release 0.1.0. It touches the whole public interface, and its components
// and their options have names that a later fairq may want for itself.
// With arguments it is the command line; without, it prints what the library gives.
#include <algorithm>
#include <deque>
#include <iostream>
#include <random>
#include <sstream>

#include <fairq/command_line.hpp>
#include <fairq/error.hpp>
#include <fairq/options.hpp>
#include <fairq/queueing.hpp>
#include <fairq/random.hpp>
#include <fairq/registry.hpp>
#include <fairq/results.hpp>
#include <fairq/run.hpp>
#include <fairq/scenario.hpp>
#include <fairq/scheduler.hpp>
#include <fairq/traffic.hpp>
#include <fairq/value.hpp>

namespace {

using namespace fairq;

void show(std::string_view what, const auto&... values) {
  std::cout << what << ':';
  ((std::cout << ' ' << values), ...);
  std::cout << '\n';
}

// Hands all its work to another scheduler.
class Wrapper final : public Scheduler {
 public:
  explicit Wrapper(std::unique_ptr<Scheduler> inner) : inner_(std::move(inner)) {}

  void enqueue(const Packet& packet, double now) override { inner_->enqueue(packet, now); }
  void enqueue_all(std::span<const Packet> packets) override { inner_->enqueue_all(packets); }
  Choice next(double now) override { return inner_->next(now); }
  void finished(const Packet& packet, Outcome outcome, double now) override {
    inner_->finished(packet, outcome, now);
  }
  bool watches_channels() const override { return inner_->watches_channels(); }
  void channel_changed(FlowId flow, bool good, double now) override {
    inner_->channel_changed(flow, good, now);
  }
  std::vector<Guarantee> guarantees(const LinkInfo& link) const override {
    return inner_->guarantees(link);
  }

 private:
  std::unique_ptr<Scheduler> inner_;
};

// Holds each packet for its flow's own time, and then sends in order of arrival.
class Holding final : public Scheduler {
 public:
  explicit Holding(std::vector<double> holds) : holds_(std::move(holds)) {}

  void enqueue(const Packet& packet, double) override { line_.push_back(packet); }
  Choice next(double now) override {
    if (line_.empty()) return {std::nullopt, never};
    const Packet packet = line_.front();
    if (const double due = packet.arrival + holds_[packet.flow]; due > now)
      return {.ask_again = due};
    line_.pop_front();
    return {.packet = packet};
  }
  std::vector<Guarantee> guarantees(const LinkInfo& link) const override {
    const Guarantee loose{Guarantee::Departure{link.rate(), 1e3, 0},
                          Guarantee::Spread{1e3, false},
                          1e3,
                          1e6,
                          1e6,
                          1e3,
                          false};
    return {link.flow_count(), loose};
  }

 private:
  std::vector<double> holds_;
  std::deque<Packet> line_;
};

class Coin final : public Distribution {
 public:
  Facts facts() const override { return {"coin", 1.5, 2.5, 1, 2, never}; }
  double draw(Random& random) const override { return random.uniform() > 0.5 ? 2 : 1; }
};

class Rounds final : public Source {
 public:
  Rounds(std::shared_ptr<const Distribution> gaps, double phase, Random random)
      : gaps_(std::move(gaps)), time_(phase), sizes_(random.fork()), random_(random) {}

  std::size_t generate(std::span<Arrival> arrivals) override {
    for (Arrival& arrival : arrivals) {
      arrival.time = time_ += gaps_->draw(random_);
      Coin().fill(sizes_, {&arrival.size, 1});
    }
    return arrivals.size();
  }

 private:
  std::shared_ptr<const Distribution> gaps_;
  double time_;
  Random sizes_;
  Random random_;
};

class Blinking final : public Channel {
 public:
  explicit Blinking(Random random) : random_(random) {}

  ChannelPeriod next() override {
    last_ = {!last_.good, last_.until + random_.exponential(last_.good ? 1 : 20)};
    return last_;
  }

 private:
  Random random_;
  ChannelPeriod last_{.good = false, .until = 0};
};

SourceModel own_tcp(const Options& options) {
  if (options.number("phase") > 9) options.fail("phase", "is too late");
  if (options.has("congestion")) options.warn("congestion", "is ignored by this tcp");
  const auto sizes = options.shared<Coin>("coin", [] { return Coin(); });
  const auto start = [gaps = options.distribution("rtt"), phase = options["phase"].number()](
                         Random random) { return std::make_unique<Rounds>(gaps, phase, random); };
  return {start, 4.0, sizes->facts().mean, 1, 2, sizes, std::nullopt, true, false, false, false};
}

Registry own_registry() {
  const std::vector<Option> unused{
      {"classes", Kind::number, "", 1, false, Range::between(0, 9)},
      {.name = "queue_limit",
       .kind = Kind::whole,
       .range = Range::from_to(1, 9),
       .words = {"none"}},
      {.name = "aqm", .kind = Kind::word, .words = {"mine"}},
      {.name = "shaper", .kind = Kind::rate, .shape = Shape::list},
      {.name = "policer", .kind = Kind::object, .fields = {{"on", Kind::flag}, {"as", Kind::text}}},
      {.name = "rows", .kind = Kind::row, .shape = Shape::one, .fields = {{"size", Kind::size}}},
      {.name = "matrix", .range = {0, 1, true, true}, .shape = Shape::matrix},
      {"file", Kind::file},
      {"source", Kind::source},
      {"channel", Kind::channel},
      {"anything", Kind::any}};
  SchedulerType htb{"htb", "wraps another scheduler", unused,
                    [](const Options& options, const LinkInfo& link) {
                      return std::make_unique<Wrapper>(options.scheduler("inner", link));
                    }};
  htb.options.push_back({"inner", Kind::scheduler, "does the work", "wfq"});
  Registry registry;
  registry.add(htb)
      .add(SchedulerType{
          .name = "fq_codel",
          .help = "holds packets back",
          .options =
              {{.name = "target", .kind = Kind::time, .required = true, .shape = Shape::per_flow}},
          .make =
              [](const Options& options, const LinkInfo& link) {
                return std::make_unique<Holding>(options.per_flow("target", link, 0));
              },
          .aliases = {"cake", "pfifo"}})
      .add(SourceType{"tcp",
                      "packets a round trip apart",
                      {{.name = "rtt", .kind = Kind::time, .shape = Shape::distribution},
                       {"phase", Kind::time, "", 0, false, Range::at_least(0)},
                       {"congestion", Kind::text}},
                      own_tcp})
      .add(ChannelType{"loss", "", {}, [](const Options&) {
                         return ChannelModel{
                             [](Random random) { return std::make_unique<Blinking>(random); },
                             true};
                       }});
  return registry;
}

Scenario own_scenario() {
  Scenario scenario =
      Scenario::parse(R"({"link": {"rate": "8 bit/s"}, "run": {"duration": 200}})", ".");
  return scenario.set("run.replications", 3)
      .add_scheduler("htb", {{"classes", 3}, {"queue_limit", "none"}, {"aqm", "mine"}})
      .add_scheduler("cake", {{"target", Object{{"a", "2 s"}}}})
      .add_flow("a",
                {{"type", "tcp"},
                 {"rtt", Object{{"type", "uniform"}, {"min", 1}, {"max", 5}}},
                 {"phase", 2},
                 {"congestion", "vegas"}},
                {{"weight", 2}})
      .add_flow("b", {{"type", "poisson"}, {"packet_rate", 0.2}, {"size", 1}});
}

void use_values() {
  Value value = Object{{"list", List{nullptr, true, 1, 2.5, "text", std::string("more")}}};
  value.member("added").member("inside") = 1U;
  value.member("list").list().emplace_back(Object{});
  const Value copy = value;
  const List& list = copy["list"].list();
  show("values", list[0].is_null(), list[1].is_flag() && list[1].flag(), list[3].is_number(),
       list[3].number(), list[4].is_text(), list[4].text(), copy["list"].is_list(),
       copy.is_object(), value.object().size(), copy.object()[1].first, copy == value);
}

void use_random_numbers() {
  static_assert(std::uniform_random_bit_generator<Random>);
  Random random(1);
  const Random::result_type bits = random();
  const double uniform = random.uniform();
  show("random", Random::min(), Random::max(), bits, uniform, random.fork().exponential(2));
}

void use_errors(const Registry& registry) {
  try {
    run(own_scenario().set("flows.a.source.phase", 10), {}, registry);
  } catch (const InputError& error) {
    show("input error", error.place(), error.cause());
  }
  try {
    Scenario::load("absent.json", "UTF-8");
  } catch (const Error& error) {
    show("error", std::string_view(error.what()).starts_with("absent.json"));
  }
  std::stop_source stop;
  stop.request_stop();
  try {
    run(own_scenario(), {.stop = stop.get_token()}, registry);
  } catch (const Cancelled& cancelled) {
    show("cancelled", cancelled.what(), InputError("here", "why").what());
  }
}

void use_one_scheduler(const Registry& registry) {
  const LinkInfo link(8, {FlowInfo{"a", 3, 0, 1, 1, 1, false}, {.name = "b"}});
  const auto scheduler = registry.make_scheduler("htb", link, {{"inner", "drr"}});
  scheduler->enqueue(Packet{1, 0, 0, 1, 0}, 0);
  const Packet packet = scheduler->next(0).packet.value();
  for (const Outcome outcome : {Outcome::sent, Outcome::failed, Outcome::dropped}) {
    if (outcome == Outcome::sent) scheduler->finished(packet, outcome, 1);
  }
  show("alone", link.flows()[packet.flow].name, packet.sequence, packet.failures,
       link.guaranteed_rate(0));
  show("registered", std::ranges::count(registry.schedulers(), "htb", &SchedulerType::name),
       std::ranges::count(registry.sources(), "tcp", &SourceType::name),
       std::ranges::count(registry.channels(), "loss", &ChannelType::name));
}

void show_replication(const Result& result) {
  using enum Metric;
  std::cout << result.scheduler() << ", replication 1:";
  for (const Metric metric : {packets_offered,
                              packets_sent,
                              packets_dropped,
                              bytes_sent,
                              offered_rate,
                              throughput,
                              loss,
                              wait_mean,
                              delay_mean,
                              delay_max,
                              delay_p50,
                              delay_p95,
                              delay_p99,
                              delay_p999,
                              jitter,
                              queue_mean,
                              packets_left,
                              failed_attempts,
                              utilization,
                              fairness_deviation,
                              jain_index,
                              dropped_by_buffer,
                              dropped_by_channel})
    std::cout << ' ' << name_of(metric) << '=' << result.values(whole_link, metric)[1].value();
  std::cout << '\n';
}

void use_results(const Registry& registry, const std::filesystem::path& journal) {
  double progress = 0;
  double observed = 0;
  const auto observe = [&](const PacketRecord& r) {
    if (r.scheduler == "htb" && r.point == 0 && r.replication == 0 && r.flow_name == "a" && r.sent)
      observed += r.packet.size + r.departure - r.start.value();
  };
  const Scenario scenario(own_scenario().document(), "own", ".");
  const RunOptions options{
      2, std::nullopt, true, true, journal, {}, [&](double part) { progress = part; }, observe};
  const Results results = run(scenario, options, registry);
  show("run", scenario.origin(), scenario.folder(), scenario.warnings().size(), progress, observed,
       results.scenario["link"]["rate"].number(), results.warnings.at(0));
  for (const Result& result : results.entries) {
    show_replication(result);
    const Estimate sent = result.estimate(result.flow("a"), Metric::packets_sent);
    show("estimate", result.point().size(), result.replications(), result.warmup(),
         result.link().rate(), *sent.mean, *sent.low, *sent.high, sent.replications,
         result.difference(0, Metric::packets_sent).mean.value_or(-1));
    const AuditFinding& finding = result.audit().at(0);
    show("audit", finding.guarantee, finding.flow, finding.other_flow.has_value(), finding.observed,
         *finding.bound, *finding.holds, finding.time, finding.replication,
         result.audit_notes().size());
  }
  for (const Format format : {Format::table, Format::json, Format::csv}) {
    std::ostringstream out;
    write(out, results, format);
    show("written", out.str().find("fq_codel") != std::string::npos, !version().empty());
  }
  const Results lossy =
      run(own_scenario().set("flows.b.channel", Object{{"type", "loss"}}),
          {.jobs = 1, .replication = 2, .keep_values = false, .audit = false}, registry);
  show("channel", *lossy.entries[0].estimate(1, Metric::failed_attempts).mean);
}

void use_theory() {
  Scenario scenario;
  scenario.set("link.rate", 8).set("run.duration", 1).add_scheduler("fcfs").add_scheduler("gps");
  scenario.add_flow("a", {{"type", "vbr"}, {"packet_rate", 0.25}, {"mean_size", 1}},
                    {{"count", 3}});
  const Results results = theory(scenario);
  const TheoryValue& value = results.entries[0].theory(0).at(0);
  const TheoryNote& note = results.entries[1].theory_notes().at(0);
  using enum TheoryValue::Kind;
  show("theory", value.model, name_of(value.metric), value.kind == exact,
       value.kind == lower || value.kind == upper || value.kind == approximate, value.value,
       note.model, !note.reason.empty());
}

void use_models() {
  using namespace queueing;
  const PoissonClass traffic{.rate = 0.25, .service_mean = 1, .service_mean_square = 2};
  const ClassResult finite = mm1k(1, 1, 3);
  show("queues", mg1_wait(traffic), priority_waits({traffic, traffic})[1], finite.queue_mean,
       finite.loss, finite.throughput, finite.delay_mean);
  const WaitBounds bounds = *mgfq_bounds({FairQueueFlow{0.2, 1}, {0.2, 1}}, 1, 1)[0];
  show("bounds", bounds.lower, bounds.improved_upper, bounds.upper,
       token_bucket_delay(4, 10, {8, 1, 0}, 1, 2));
  const TwoClassGps gps = two_class_gps(GpsClass{0.3, 1, 2}, {0.3, 1, 1}, 5);
  show("gps", gps.first.queue_mean, gps.second.queue_mean, gps.probability[0][0]);
  const Sessions sessions{1, 2, 0.7, 0.5};
  const PolledResult polled =
      limited_polling({PolledClass{0.5, std::nullopt, 1, 3}}, {PollingVisit{0, 1}})[0];
  show("polling", silence_probability(sessions, 1), gap_survival(sessions, 1), polled.mean.loss,
       polled.wait_lower, polled.wait_upper, polled.length_at_arrival[0]);
}

}  // namespace

int main(int argc, char** argv) try {
  const Registry registry = own_registry();
  if (argc > 1) return command_line(argc, argv, registry);
  use_values();
  use_random_numbers();
  use_errors(registry);
  use_one_scheduler(registry);
  use_results(registry, "journal");
  use_theory();
  use_models();
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
