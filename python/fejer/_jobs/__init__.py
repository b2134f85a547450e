"""Projection, separation, linear programs, tracking and pseudoprojection."""
