// The headers in a journal's folder: journal.json for the last run, and one for each scenario that
// has left records there.
#pragma once

#include <optional>

#include "journal/header.hpp"
#include "journal/identity.hpp"

namespace fairq {

inline constexpr std::string_view log_extension = ".records";

/// Whether a file in a journal's folder is one of the journal's own, going by its name.
bool is_part_of_journal(const std::filesystem::path& file);

/// The header of the journal's last run. Throws InputError if the folder is no journal.
Header last_header(const std::filesystem::path& folder);

/// The header under which records with that fingerprint were written, if the folder has it.
std::optional<Header> find_header(const std::filesystem::path& folder, std::uint64_t fingerprint);

/// Makes `header` the last run of the journal, which is new or has a sweep point in common with it.
/// Any other journal is left untouched, and InputError is thrown.
void claim_folder(const std::filesystem::path& folder, const Header& header,
                  const Registry& registry);

/// The identity of a stored header. Throws InputError if a name in it would now mean another
/// component, as when a user's own `htb` ran and this program has only the built-in one.
Identity stored_identity(const std::filesystem::path& folder, const Header& header,
                         const Registry& registry);

/// The plan of a stored header. Throws InputError if a file that it reads has changed.
Plan stored_plan(const std::filesystem::path& folder, const Header& header,
                 const Registry& registry);

}  // namespace fairq
