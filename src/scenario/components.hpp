#pragma once

#include <algorithm>
#include <string_view>
#include <vector>

#include <fairq/registry.hpp>

#include "base/text.hpp"

namespace fairq {

/// By name or alias, however it is spelled; null if there is none.
template <class Type>
const Type* find_type(const std::vector<Type>& types, std::string_view name) {
  const auto exact = std::ranges::find(types, name, &Type::name);
  if (exact != types.end()) return &*exact;
  const auto matches = [wanted = fold_name(name)](const std::string& known) {
    return fold_name(known) == wanted;
  };
  const auto found = std::ranges::find_if(types, [&](const Type& type) {
    return matches(type.name) || std::ranges::any_of(type.aliases, matches);
  });
  return found == types.end() ? nullptr : &*found;
}

template <class Named>
std::vector<std::string> names_of(const std::vector<Named>& things) {
  std::vector<std::string> names(things.size());
  std::ranges::transform(things, names.begin(), &Named::name);
  return names;
}

}  // namespace fairq
