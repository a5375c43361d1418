#include "journal/folder.hpp"

#include <algorithm>
#include <set>

#include <fmt/format.h>

#include "base/text.hpp"

namespace fairq {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view header_prefix = "scenario-";

fs::path header_file(const fs::path& folder, std::uint64_t fingerprint) {
  return folder / fmt::format("{}{:016x}.json", header_prefix, fingerprint);
}

bool is_header_file(const fs::path& file) {
  const std::string name = file.filename();
  return name.starts_with(header_prefix) && name.size() == header_file("", 0).string().size() &&
         name.ends_with(".json");
}

void keep_header(const fs::path& folder, const Header& header) {
  const fs::path file = header_file(folder, header.fingerprint());
  if (!fs::exists(file)) header.write(file, OutputFile::IfPresent::keep);
}

[[noreturn]] void refuse_other_scenario(const fs::path& folder, const Value& stored,
                                        const Value& wanted, std::string_view advice) {
  throw InputError(folder.string(),
                   fmt::format("is the journal of another scenario, which differs in {}; {}",
                               printable(first_difference(stored, wanted)), advice));
}

void require_common_point(const fs::path& folder, const Header& last, const Header& header,
                          const Registry& registry) {
  const Identity wanted = identity_of(header.scenario(), header.digests(), registry);
  std::set<std::uint64_t> points;
  for (const PointIdentity& point : wanted.points) points.insert(point.traffic);
  const auto shares_a_point = [&](const Identity& other) {
    return std::ranges::any_of(
        other.points, [&](const PointIdentity& point) { return points.contains(point.traffic); });
  };
  const Identity latest = stored_identity(folder, last, registry);
  bool shared = shares_a_point(latest);
  // All are read, so that one which cannot be stops the run before anything is written.
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    if (is_header_file(entry.path()))
      shared = shares_a_point(stored_identity(folder, Header(entry.path()), registry)) || shared;
  }
  if (!shared)
    refuse_other_scenario(folder, latest.first_traffic, wanted.first_traffic, "use another folder");
}

void require_same_components(const fs::path& folder, const Header& header,
                             const std::map<std::string, bool>& components) {
  for (const auto& [component, built_in] : components) {
    if (header.had_built_in(component) == built_in) continue;
    throw InputError(
        folder.string(),
        fmt::format(
            "was written with {} {}, but this program has {}; use the program that wrote it",
            built_in ? "a program's own" : "the built-in", printable(component),
            built_in ? "the built-in one" : "its own"));
  }
}

}  // namespace

bool is_part_of_journal(const fs::path& file) {
  return file.filename() == "journal.json" || is_header_file(file) ||
         file.extension() == log_extension;
}

Header last_header(const fs::path& folder) {
  if (!fs::exists(folder / "journal.json"))
    throw InputError(folder.string(), "is not a journal: it has no journal.json");
  return Header(folder / "journal.json");
}

std::optional<Header> find_header(const fs::path& folder, std::uint64_t fingerprint) {
  const fs::path file = header_file(folder, fingerprint);
  const Header header = fs::exists(file) ? Header(file) : last_header(folder);
  return header.fingerprint() == fingerprint ? std::optional(header) : std::nullopt;
}

void claim_folder(const fs::path& folder, const Header& header, const Registry& registry) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (error)
    throw Error(
        fmt::format("{}: cannot make the journal's folder: {}", folder.string(), error.message()));
  // Of several processes that start at once, one writes the header and all check it.
  const fs::path file = folder / "journal.json";
  if (!fs::exists(file)) header.write(file, OutputFile::IfPresent::keep);
  const Header last = last_header(folder);
  if (last.fingerprint() != header.fingerprint()) {
    require_common_point(folder, last, header, registry);
    keep_header(folder, last);
  }
  keep_header(folder, header);
  if (last != header) header.write(file, OutputFile::IfPresent::replace);
}

Identity stored_identity(const fs::path& folder, const Header& header, const Registry& registry) {
  Identity identity;
  try {
    identity = identity_of(header.scenario(), header.digests(), registry);
  } catch (const InputError& error) {
    throw within(folder.string() + ": a scenario that it holds", error);
  }
  require_same_components(folder, header, identity.components);
  return identity;
}

Plan stored_plan(const fs::path& folder, const Header& header, const Registry& registry) {
  Plan plan = make_plan(Scenario(header.scenario(), (folder / "journal.json").string()), registry);
  require_same_components(folder, header, plan.components);
  const Value stored = essence_of(header.scenario(), header.digests());
  const Value present = essence_of(header.scenario(), digests_of(plan.files));
  if (stored != present)
    refuse_other_scenario(folder, stored, present, "put back the file that was simulated");
  plan.warnings = header.warnings();
  return plan;
}

}  // namespace fairq
