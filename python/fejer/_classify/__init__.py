"""Classifying with slabs. Only `estimator` needs scikit-learn."""
