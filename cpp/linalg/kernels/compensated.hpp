#pragma once

#include <cmath>

namespace fejer {

// A sum that carries its own rounding error, so that large terms may cancel and leave the small ones whole.
class Compensated {
 public:
  Compensated(double value = 0) : value_(value) {}

  double value() const { return value_; }

  // An infinite sum stays as it is.
  void add_product(double a, double b) {
    if (std::isinf(value_)) return;
    const double product = a * b, sum = value_ + product, part = sum - value_;
    if (!std::isfinite(sum)) return void(*this = sum);
    const double error = error_ + std::fma(a, b, -product) + ((value_ - (sum - part)) + (product - part));
    value_ = sum + error;
    error_ = error - (value_ - sum);
  }

 private:
  double value_, error_ = 0;
};

}  // namespace fejer
