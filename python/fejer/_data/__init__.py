"""What users give and get: sets, programs, results, and the checks on their numbers."""
