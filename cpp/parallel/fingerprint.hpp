// Tells data apart that differ by accident. It is no defence against forgery.
#pragma once

#include <cstdint>
#include <cstring>

namespace fejer {

// The fingerprint of several numbers is the sum of theirs, so it does not depend on who holds which. That of
// a zero is zero, so it does not depend on whether zeros are stored.
inline std::uint64_t fingerprint(std::uint64_t place, double value) {
  const auto mix = [](std::uint64_t bits) {  // the finaliser of SplitMix64
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
  };
  std::uint64_t bits;
  std::memcpy(&bits, &value, sizeof bits);
  return value == 0 ? 0 : mix(bits + (place + 1) * 0x9e3779b97f4a7c15);
}

// Of `count` numbers that lie `stride` apart.
std::uint64_t fingerprint(const double* values, std::size_t count, std::ptrdiff_t stride);

}  // namespace fejer
