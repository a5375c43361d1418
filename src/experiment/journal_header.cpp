#include "experiment/journal_header.hpp"

#include <algorithm>
#include <array>
#include <fstream>

#include <fmt/format.h>

#include "base/files.hpp"
#include "base/json.hpp"
#include "base/text.hpp"
#include "scenario/limits.hpp"
#include "scenario/option_context.hpp"

namespace fairq {
namespace {

namespace fs = std::filesystem;

constexpr int journal_format = 1;
// Raise this with any change that moves a seeded result: records from before and after must not
// mix.
constexpr int simulation_revision = 1;

// FNV-1a.
std::uint64_t hash(std::string_view bytes, std::uint64_t state = 0xcbf29ce484222325) {
  for (const char byte : bytes) state = (state ^ static_cast<unsigned char>(byte)) * 0x100000001b3;
  return state;
}

std::string digest(const fs::path& file) {
  std::ifstream in(file, std::ios::binary);
  std::array<char, 1U << 16U> block{};
  std::uint64_t state = hash("");
  while (in.read(block.data(), block.size()).gcount() > 0)
    state = hash({block.data(), static_cast<std::size_t>(in.gcount())}, state);
  if (!in.eof()) throw InputError(file.string(), "cannot be read");
  return fmt::format("{:016x}", state);
}

Value file_digests(const Plan& plan) {
  Object digests;
  for (const fs::path& file : plan.files) digests.emplace_back(file.string(), digest(file));
  return digests;
}

void replace_files(Value& value, const Value& digests) {
  if (value.is_text() && value.text().starts_with('/') && digests[value.text()].is_text())
    value = "contents " + digests[value.text()].text();
  if (value.is_list())
    std::ranges::for_each(value.list(), [&](Value& item) { replace_files(item, digests); });
  if (value.is_object())
    std::ranges::for_each(value.object(),
                          [&](auto& member) { replace_files(member.second, digests); });
}

void erase_keys(Value& object, std::initializer_list<std::string_view> keys) {
  std::erase_if(object.object(), [&](const auto& member) {
    return std::ranges::find(keys, member.first) != keys.end();
  });
}

// All that a job's sample depends on, with each file's contents in place of its name.
Value identity(Value scenario, const Value& digests) {
  erase_keys(scenario, {"$schema", "name", "description"});
  erase_keys(scenario.member("run"), {"replications", "confidence", "precision", "max_backlog"});
  replace_files(scenario, digests);
  return scenario;
}

Value identity(const Value& header) {
  return identity(header["scenario"], header["files"]);
}

std::string first_difference(const Value& a, const Value& b, const std::string& path) {
  if (a.is_object() && b.is_object()) {
    for (const Value* side : {&a, &b}) {
      for (const auto& [key, ignored] : side->object()) {
        if (a[key] != b[key]) return first_difference(a[key], b[key], join_path(path, key));
      }
    }
  }
  if (a.is_list() && b.is_list() && a.list().size() == b.list().size()) {
    const auto [in_a, in_b] = std::ranges::mismatch(a.list(), b.list());
    return first_difference(*in_a, *in_b, fmt::format("{}[{}]", path, in_a - a.list().begin()));
  }
  return path.ends_with("file") ? "the contents of " + path : path;
}

void require_same(const Value& stored, const Value& wanted, const fs::path& folder,
                  std::string_view advice) {
  if (stored == wanted) return;
  throw InputError(folder.string(),
                   fmt::format("is the journal of another scenario, which differs in {}; {}",
                               printable(first_difference(stored, wanted, "")), advice));
}

Value read_header(const fs::path& folder) {
  const fs::path file = folder / "journal.json";
  if (!fs::exists(file))
    throw InputError(folder.string(), "is not a journal: it has no journal.json");
  const std::string text = read_file(file, 8 * max_scenario_bytes);
  Value header;
  try {
    header = parse_json(text);
  } catch (const InputError& error) {
    throw within(file.string(), error);
  }
  if (header["journal_format"].is_number() && header["journal_format"] != journal_format) {
    throw InputError(folder.string(),
                     fmt::format("has journal format {}, but this fairq reads format {}",
                                 header["journal_format"].number(), journal_format));
  }
  const Value& warnings = header["warnings"];
  if (!header["journal_format"].is_number() || !header["scenario"]["run"].is_object() ||
      !header["audit"].is_flag() || !warnings.is_list() ||
      !std::ranges::all_of(warnings.list(), &Value::is_text)) {
    throw InputError(file.string(), "is not the header of a fairq journal");
  }
  return header;
}

}  // namespace

std::uint64_t claim_journal(const Plan& plan, const RunOptions& options) {
  const fs::path& folder = options.journal;
  const Value header =
      Object{{"journal_format", journal_format},
             {"simulation", simulation_revision},
             {"version", std::string(version())},
             {"audit", options.audit},
             {"replication", options.replication ? Value(*options.replication) : Value()},
             {"files", file_digests(plan)},
             {"warnings", List(plan.warnings.begin(), plan.warnings.end())},
             {"scenario", plan.document}};
  const auto write = [&](OutputFile::IfPresent if_present) {
    OutputFile file(folder / "journal.json");
    file.stream() << to_pretty_json(header) << '\n';
    file.commit(if_present);
    sync_folder(folder);
  };
  std::error_code error;
  fs::create_directories(folder, error);
  if (error)
    throw Error(
        fmt::format("{}: cannot make the journal's folder: {}", folder.string(), error.message()));
  // Of several processes that start at once, one writes the header and all check it.
  if (!fs::exists(folder / "journal.json")) write(OutputFile::IfPresent::keep);

  const Value stored = read_header(folder);
  if (stored["simulation"] != simulation_revision) {
    throw InputError(
        folder.string(),
        fmt::format("was written by fairq {}, whose seeded results differ from this one's; "
                    "`fairq merge` still reads it, but a run needs another folder",
                    printable(to_json(stored["version"]))));
  }
  require_same(identity(stored), identity(header), folder, "use another folder");
  if (stored != header) write(OutputFile::IfPresent::replace);
  return hash(to_json(identity(header)));
}

JournalRequest read_journal_request(const fs::path& folder, const Registry& registry) {
  const Value header = read_header(folder);
  JournalRequest request{
      make_plan(Scenario(header["scenario"], (folder / "journal.json").string()), registry),
      {.audit = header["audit"].flag(), .journal = folder},
      hash(to_json(identity(header)))};
  require_same(identity(header), identity(header["scenario"], file_digests(request.plan)), folder,
               "put back the file that was simulated");
  if (const Value& only = header["replication"]; only.is_number()) {
    request.options.replication =
        static_cast<std::size_t>(std::clamp(only.number(), 0.0, max_replications));
  }
  request.plan.warnings.clear();
  for (const Value& warning : header["warnings"].list())
    request.plan.warnings.push_back(warning.text());
  return request;
}

}  // namespace fairq
