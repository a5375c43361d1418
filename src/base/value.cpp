#include <fairq/value.hpp>

namespace fairq {

Value::Value(const Value& other) = default;
Value::Value(Value&& other) noexcept = default;
Value& Value::operator=(const Value& other) = default;
Value& Value::operator=(Value&& other) noexcept = default;
Value::~Value() = default;

const Value& Value::operator[](std::string_view key) const {
  static const Value null;
  if (!is_object()) return null;
  for (const auto& [name, value] : object()) {
    if (name == key) return value;
  }
  return null;
}

Value& Value::member(std::string_view key) {
  if (is_null()) data_ = Object{};
  for (auto& [name, value] : object()) {
    if (name == key) return value;
  }
  return object().emplace_back(key, Value()).second;
}

bool Value::operator==(const Value& other) const {
  return data_ == other.data_;
}

}  // namespace fairq
