// Laying out text for a terminal of 100 columns.
#pragma once

#include <iosfwd>
#include <string>
#include <string_view>

#include "report/grids.hpp"

namespace fairq {

inline constexpr std::size_t terminal_width = 100;

/// Splits a table that is too wide into several, each with the labels again.
void write_grid(std::ostream& out, Grid grid);

/// Breaks the text at spaces. It starts at column `indent`, and so do its later lines.
std::string wrap(std::string_view text, std::size_t indent = 0);

std::string pad(const std::string& text, std::size_t width);

}  // namespace fairq
