// Positions along a curve: unsigned integers far wider than a double.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>

namespace fejer::lipschitz {

class Key {
 public:
  static constexpr int kWords = 8;
  static constexpr int kBits = 64 * kWords;

  Key() = default;
  explicit Key(std::uint64_t value) { words_[0] = value; }

  // The whole part of a number in [0, 2^kBits).
  static Key floor_of(double value) {
    int exponent = 0;
    std::frexp(value, &exponent);
    const int shift = exponent > 53 ? exponent - 53 : 0;
    Key key;
    key.set_bits(shift, static_cast<std::uint64_t>(std::ldexp(value, -shift)));
    return key;
  }

  // The `count` < 64 bits from bit `first` upwards.
  std::uint64_t bits(int first, int count) const {
    const int word = first / 64, shift = first % 64;
    std::uint64_t value = words_[word] >> shift;
    if (shift != 0 && word + 1 < kWords) value |= words_[word + 1] << (64 - shift);
    return value & ((std::uint64_t{1} << count) - 1);
  }

  // Ors `value` in, with its lowest bit at `first`.
  void set_bits(int first, std::uint64_t value) {
    const int word = first / 64, shift = first % 64;
    words_[word] |= value << shift;
    if (shift != 0 && word + 1 < kWords) words_[word + 1] |= value >> (64 - shift);
  }

  double to_double() const {
    double value = 0;
    for (int i = kWords - 1; i >= 0; --i) value = value * 0x1p64 + static_cast<double>(words_[i]);
    return value;
  }

  friend Key operator+(Key a, const Key& b) {
    bool carry = false;
    for (int i = 0; i < kWords; ++i) {
      a.words_[i] += b.words_[i] + carry;
      carry = carry ? a.words_[i] <= b.words_[i] : a.words_[i] < b.words_[i];
    }
    return a;
  }

  friend Key operator-(Key a, const Key& b) {
    bool borrow = false;
    for (int i = 0; i < kWords; ++i) {
      const bool next = borrow ? a.words_[i] <= b.words_[i] : a.words_[i] < b.words_[i];
      a.words_[i] -= b.words_[i] + borrow;
      borrow = next;
    }
    return a;
  }

  friend bool operator<(const Key& a, const Key& b) {
    for (int i = kWords - 1; i > 0; --i) {
      if (a.words_[i] != b.words_[i]) return a.words_[i] < b.words_[i];
    }
    return a.words_[0] < b.words_[0];
  }

 private:
  std::array<std::uint64_t, kWords> words_{};  // least significant first
};

}  // namespace fejer::lipschitz
