#include "scenario/import.hpp"

#include <algorithm>

#include "base/json.hpp"
#include "cli/outputs.hpp"

namespace fairq {
namespace {

// Each is the key of a `trace` source, with hyphens for underscores.
std::vector<Flag> source_flags() {
  return {{"split", "KIND", "tell flows apart by 5-tuple (the default), hosts, protocol or dscp"},
          {"filter", "BPF", "keep only the packets that pass this capture filter"},
          {"time-column", "COLUMN", "of a text trace: a heading, or a number from 1"},
          {"size-column", "COLUMN", "likewise"},
          {"time-unit", "UNIT", "of a text trace, such as ms"},
          {"size-unit", "UNIT", "of a text trace, such as bit"},
          {"decimal", "MARK", "point or comma, where a text trace leaves a doubt"},
          {"encoding", "NAME", "of a text trace that is neither Unicode nor Windows-1252"},
          {"mtu", "SIZE", "split larger records, such as video frames"}};
}

std::string key_of(std::string flag) {
  std::ranges::replace(flag, '-', '_');
  return flag;
}

// Messages name the source's keys, but here they are set by flags.
std::string in_terms_of_flags(std::string message) {
  for (const Flag& flag : source_flags()) {
    const std::string key = '`' + key_of(flag.name) + '`';
    if (const std::size_t at = message.find(key); at != std::string::npos)
      message.insert(at + key.size(), " (--" + flag.name + ')');
  }
  return message;
}

Imported import_as_asked(const Invocation& invocation) {
  if (invocation.has("rate") && invocation.has("load"))
    throw InputError("--load", "cannot be given together with --rate");
  ImportRequest request{.source = {{"file", invocation.operand}},
                        .link_rate = invocation.number("rate", Kind::rate)};
  request.load = invocation.number("load", Kind::number).value_or(request.load);
  if (const auto most = invocation.number("flows", Kind::whole, Range::from_to(1, 1e6)))
    request.most_flows = static_cast<std::size_t>(*most);
  for (const Flag& flag : source_flags()) {
    if (invocation.has(flag.name))
      request.source.emplace_back(key_of(flag.name), invocation.text(flag.name));
  }
  try {
    return import_trace(request, invocation.registry);
  } catch (const InputError& error) {
    std::string place = error.place() == "file" ? "" : error.place();
    for (const Flag& flag : source_flags()) {
      if (place == key_of(flag.name)) place = "--" + flag.name;
    }
    throw InputError(place, in_terms_of_flags(error.cause()));
  }
}

ExitStatus import_file(const Invocation& invocation) {
  if (const auto load = invocation.number("load", Kind::number); load >= 10) {
    invocation.warn(
        {"--load is a fraction, so this overloads the link many times; write 0.8 or 80%"});
  }
  std::vector<std::filesystem::path> taken{invocation.operand};
  claim_file(invocation, "output", taken);
  check_extension(invocation, "output", "json");
  Imported imported = import_as_asked(invocation);
  OutputFile out(invocation.has("output") ? invocation.text("output") : "-");
  out.stream() << to_pretty_json(imported.scenario) << '\n';
  out.commit();
  for (std::string& warning : imported.warnings)
    warning = in_terms_of_flags(warning.substr(warning.find(": ") + 2));
  invocation.warn(imported.warnings);
  return exit_done;
}

}  // namespace

Command import_command() {
  std::vector<Flag> flags{
      {"rate", "RATE", "the link's rate"},
      {"load", "FRACTION", "choose the link's rate for this mean load; by default 0.8"},
      {"flows", "N", "keep the N largest flows, and gather the rest into one; by default 10"}};
  for (Flag& flag : source_flags()) flags.push_back(std::move(flag));
  flags.insert(flags.end(), {{"output", "FILE", "write the scenario there", 'o'}, quiet_flag()});
  return {"import",
          "TRACE",
          "Print a scenario that replays a capture or a text trace, split into flows.",
          std::move(flags),
          {"fairq import call.pcapng --rate '1 Mbit/s' > call.json",
           "fairq import office.pcap.gz --split dscp --load 0.9",
           "fairq import frames.txt --time-column 2 --time-unit ms --size-column 4 --mtu 1500"},
          import_file};
}

}  // namespace fairq
