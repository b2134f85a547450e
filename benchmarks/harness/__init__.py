"""Problems, peers, clocks and tables, which the suites share."""
