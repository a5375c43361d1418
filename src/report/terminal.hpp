// Laying out text for a terminal.
#pragma once

#include <ostream>
#include <string>

#include "report/grids.hpp"

namespace fairq {

/// Where text is shown. The default is for files, whose bytes must not depend on the environment.
struct Terminal {
  std::size_t width = 100;
  bool ascii = false;

  /// As COLUMNS, the window behind the descriptor, and the locale's variables say.
  static Terminal of(int descriptor);

  /// In the characters that it can show.
  std::string show(std::string_view text) const;
  /// Breaks the text at spaces. It starts at column `indent`, and so do its later lines.
  std::string wrap(std::string_view text, std::size_t indent = 0) const;
  /// Splits a table that is too wide into several, each with the labels again.
  void write_grid(std::ostream& out, Grid grid) const;
};

std::string pad(const std::string& text, std::size_t width);

}  // namespace fairq
