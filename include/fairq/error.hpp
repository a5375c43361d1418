#pragma once

#include <stdexcept>
#include <string>

namespace fairq {

/// The base of fairq's own errors. Thrown itself when a run cannot finish.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A scenario, file or argument that cannot be used.
class InputError : public Error {
 public:
  InputError(const std::string& place, const std::string& cause)
      : Error(place.empty() ? cause : place + ": " + cause), place_(place), cause_(cause) {}

  /// Such as "voice.json: flows[0].source.size".
  const std::string& place() const { return place_; }
  const std::string& cause() const { return cause_; }

 private:
  std::string place_;
  std::string cause_;
};

/// The run was stopped on request.
class Cancelled : public Error {
 public:
  Cancelled() : Error("interrupted") {}
};

}  // namespace fairq
