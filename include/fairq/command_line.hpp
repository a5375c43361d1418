#pragma once

#include <fairq/registry.hpp>

namespace fairq {

/// The whole `fairq` program, with your registry's components. Call it from main() and return
/// what it returns. It reports errors in place of throwing. An interrupt or a closed pipe
/// ends the process by that signal.
int command_line(int argc, const char* const* argv, const Registry& registry = Registry());

}  // namespace fairq
