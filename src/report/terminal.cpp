#include "report/terminal.hpp"

#include <algorithm>
#include <ostream>

#include "base/text.hpp"

namespace fairq {
namespace {

constexpr std::size_t gap = 2;

// The columns from `first` that fit beside `used`; always at least one.
std::size_t end_of_band(const std::vector<std::size_t>& widths, std::size_t first,
                        std::size_t used) {
  std::size_t end = first;
  while (end < widths.size() && (end == first || used + widths[end] <= terminal_width))
    used += widths[end++] + gap;
  return end;
}

// Shortens the longest cells, and returns the columns' widths.
std::vector<std::size_t> fit_cells(Grid& grid) {
  std::vector<std::size_t> widths(grid.rows[0].size());
  std::size_t used = 0;
  // The first column comes last, and takes what the others leave.
  for (std::size_t column = widths.size(); column-- > 0; used += widths[column] + gap) {
    std::vector<std::string> cells;
    cells.reserve(grid.rows.size());
    for (const auto& row : grid.rows) cells.push_back(row[column]);
    cells = shorten_all(std::move(cells),
                        column == 0 ? terminal_width - std::min<std::size_t>(used, 52) : 28);
    for (std::size_t row = 0; row < cells.size(); ++row) {
      grid.rows[row][column] = cells[row];
      widths[column] = std::max(widths[column], display_width(cells[row]));
    }
  }
  return widths;
}

// "1.5 ± 0.2 ↑" becomes "1.5±0.2↑".
void tighten(Grid& grid) {
  for (auto& row : grid.rows) {
    for (std::string& cell : std::span(row).subspan(grid.label_columns)) {
      if (cell.find(" ± ") != std::string::npos) std::erase(cell, ' ');
    }
  }
}

}  // namespace

std::string pad(const std::string& text, std::size_t width) {
  return text + std::string(width - std::min(width, display_width(text)), ' ');
}

void write_grid(std::ostream& out, Grid grid) {
  if (grid.rows.empty()) return;
  std::vector<std::size_t> widths = fit_cells(grid);
  if (end_of_band(widths, 0, 0) < widths.size()) {
    tighten(grid);
    widths = fit_cells(grid);
  }
  std::size_t labels = 0;
  for (std::size_t column = 0; column < grid.label_columns; ++column)
    labels += widths[column] + gap;
  for (std::size_t first = grid.label_columns, end = 0; first < widths.size(); first = end) {
    end = end_of_band(widths, first, labels);
    out << '\n';
    for (const auto& row : grid.rows) {
      std::string line;
      for (std::size_t column = 0; column < end; ++column) {
        if (column < grid.label_columns || column >= first)
          line += pad(row[column], widths[column] + gap);
      }
      out << line.erase(line.find_last_not_of(' ') + 1) << '\n';
    }
  }
}

std::string wrap(std::string_view text, std::size_t indent) {
  std::string wrapped;
  std::size_t column = indent;
  while (!text.empty()) {
    const std::string_view word = text.substr(0, text.find(' '));
    text.remove_prefix(std::min(text.size(), word.size() + 1));
    if (column > indent) {
      const bool fits = column + 1 + display_width(word) <= terminal_width;
      wrapped += fits ? " " : '\n' + std::string(indent, ' ');
      column = fits ? column + 1 : indent;
    }
    wrapped += word;
    column += display_width(word);
  }
  return wrapped;
}

}  // namespace fairq
